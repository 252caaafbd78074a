# Keep what is below high_hz.
_target_: runner.signal.filter_steps.Butterworth
high_hz: 5
order: 4
causal: false
