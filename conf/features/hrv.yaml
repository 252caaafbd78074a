# Heart rate variability in time and frequency, from beat times.
_target_: runner.features.hrv.Hrv
