# Take gravity out of the accelerometers' channels.
_target_: runner.signal.filter_steps.RemoveGravity
low_hz: 0.3
causal: false
