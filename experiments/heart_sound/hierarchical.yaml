# @package _global_
# Normal or abnormal first, then the grade. Add features=opensmile for the paper's features.
defaults:
  - override /dataset: simulated_pcg
  - override /windowing: none
  - override /features: acoustic
  - override /model: heart_hierarchy
  - override /gate: heart_sound
  - override /validation: subject_kfold
  - override /extra_data: fused_data
