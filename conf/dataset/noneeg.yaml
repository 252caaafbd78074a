# Heart rate of 20 people, relaxed and under three kinds of stress (PhysioNet; downloads itself).
_target_: runner.datasets.noneeg.NonEeg
path: ${data_dir}/noneeg
channels: hr  # or all, or a list such as [hr, eda, acc]
