# Apple Watch heart rate during 31 nights, with sleep stages (PhysioNet; downloads itself).
_target_: runner.datasets.sleep_accel.SleepAccel
path: ${data_dir}/sleep_accel
# A window is one scored epoch.
_defaults_: {size: 30s, stride: 30s}
