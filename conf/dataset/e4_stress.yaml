# Empatica E4 heart rate of 36 people at baseline, rest and stress (PhysioNet; downloads itself).
_target_: runner.datasets.e4_stress.E4Stress
path: ${data_dir}/e4_stress
channels: hr  # or all, or a list such as [hr, eda, acc]
