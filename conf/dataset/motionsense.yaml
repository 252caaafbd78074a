# A phone's acceleration and rotation at 50 Hz, from a trouser pocket, in six activities.
_target_: runner.datasets.motionsense.MotionSense
path: ${data_dir}/motionsense
_defaults_: {size: 3s, stride: 1.5s}
