# Keep what is above low_hz.
_target_: runner.signal.filter_steps.Butterworth
low_hz: 0.3
order: 4
causal: false
