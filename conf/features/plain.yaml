# Each channel's mean, spread, extremes, steps and band powers, and their means over 5 and 21 windows.
_target_: runner.features.plain.Plain
