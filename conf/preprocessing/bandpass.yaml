# Keep low_hz to high_hz; by default the band of body movement.
_target_: runner.signal.filter_steps.Butterworth
low_hz: 0.3
high_hz: 15
order: 4
causal: false
