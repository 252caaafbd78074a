# @package _global_
# Majority vote of the three systems. Add features=opensmile for the paper's features.
defaults:
  - override /dataset: simulated_pcg
  - override /windowing: none
  - override /features: acoustic
  - override /model: heart_vote
  - override /gate: heart_sound
  - override /validation: subject_kfold
  - override /extra_data: fused_data
analyses:
  members:
    _target_: runner.experiment.analyses.members.MemberScores
