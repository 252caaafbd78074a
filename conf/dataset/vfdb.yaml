# Two-lead ECGs with episodes of ventricular arrhythmia (PhysioNet; downloads itself).
_target_: runner.datasets.vfdb.Vfdb
path: ${data_dir}/vfdb
ventricular: [VT, VF, VFL, VFIB]  # tachycardia, flutter and fibrillation
_defaults_: {size: 4s, stride: 1s, positive: ventricular}
