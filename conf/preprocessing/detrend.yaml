# Subtract a straight line from each unbroken stretch.
_target_: runner.signal.filter_steps.Detrend
