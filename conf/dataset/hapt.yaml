# A phone's acceleration and rotation at 50 Hz, in six activities and six transitions (UCI 341).
_target_: runner.datasets.hapt.Hapt
path: ${data_dir}/hapt
# A transition lasts under four seconds.
_defaults_: {size: 3s, stride: 1.5s}
