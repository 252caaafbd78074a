# @package _global_
# The tConv network pre-trained on PhysioNet 2016, the paper's LP-tConv (Figs. 2 and 5).
defaults:
  - override /dataset: simulated_pcg
  - override /windowing: none
  - override /features: none
  - override /model: transfer
  - override /gate: heart_sound
  - override /validation: subject_kfold
  - override /extra_data: tl_data
analyses:
  filters:
    _target_: runner.experiment.analyses.heart_sound.LearnedFilters
  recalls:
    _target_: runner.experiment.analyses.heart_sound.RecallByEpoch
