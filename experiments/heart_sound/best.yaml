# @package _global_
# The best heart-sound system: features per cardiac phase, a stack, and a patient's sites together.
defaults:
  - override /dataset: simulated_pcg
  - override /windowing: none
  - override /features: acoustic
  - override /model: heart_phases
  - override /gate: heart_sound
  - override /validation: subject_kfold
