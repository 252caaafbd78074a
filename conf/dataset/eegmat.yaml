# EEG of 36 people at rest and during mental arithmetic (PhysioNet; downloads itself).
_target_: runner.datasets.eegmat.Eegmat
path: ${data_dir}/eegmat
_defaults_: {size: 4s, stride: 2s}
