# Acceleration at the ankle, thigh and trunk, with freezing of gait (UCI 245; downloads itself).
_target_: runner.datasets.daphnet.Daphnet
path: ${data_dir}/daphnet
_defaults_: {size: 3s, stride: 0.5s, positive: freeze}
