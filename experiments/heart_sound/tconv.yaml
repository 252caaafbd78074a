# @package _global_
# The tConv network trained from scratch, with the filters it learns.
defaults:
  - override /dataset: simulated_pcg
  - override /windowing: none
  - override /features: none
  - override /model: tconv
  - override /gate: heart_sound
  - override /validation: subject_kfold
analyses:
  filters:
    _target_: runner.experiment.analyses.heart_sound.LearnedFilters
  recalls:
    _target_: runner.experiment.analyses.heart_sound.RecallByEpoch
