# @package _global_
# How much does a random split overstate the score?
defaults:
  - override /features: base
  - override /model: rf

sweep:
  grid:
    validation: [random_split, subject_kfold]
  analyses:
    paired:
      _target_: runner.results.paired.PairedComparison
