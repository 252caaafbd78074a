# PPG in intensive care, with the breathing rate for target=value (PhysioNet; downloads itself).
_target_: runner.datasets.bidmc.Bidmc
path: ${data_dir}/bidmc
channels: ppg  # or ecg, or [ppg, ecg]
measure: breathing_rate  # or hr or spo2, from the bedside monitor
# A window must hold several breaths.
_defaults_: {size: 32s, stride: 8s}
