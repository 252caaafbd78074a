# by_channel, also as z-scores within the person and as means over neighbouring windows.
defaults:
  - by_channel@of
  - _self_
_target_: runner.features.relative.Relative
views: [value, zscore]
context: [9]
