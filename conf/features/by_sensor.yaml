# The columns of by_channel, and the usual features of each sensor: ECG, PPG, EMG, EEG and more.
_target_: runner.features.by_sensor.BySensor
