# Seven hand gestures from eight EMG channels of a Myo armband, at 200 Hz.
_target_: runner.datasets.myo.Myo
path: ${data_dir}/myo
_defaults_: {size: 250ms, stride: 125ms}
