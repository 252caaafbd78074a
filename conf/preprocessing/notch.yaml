# Remove mains hum at hz.
_target_: runner.signal.filter_steps.Notch
hz: 50
quality: 30
causal: false
