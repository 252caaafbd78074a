# @package _global_
# What do a few labelled minutes from a new person buy? All jobs score the same later part.
defaults:
  - override /features: base
  - override /validation: personalized

validation:
  reserved_minutes: 10
  weight: 5
sweep:
  grid:
    validation.minutes: [0, 2, 5, 10]
  analyses:
    paired:
      _target_: runner.results.paired.PairedComparison
