# @package _global_
# The baseline for any target: a random forest on plain statistics, on the same windows as auto.
defaults:
  - override /windowing: auto
  - override /features: plain
  - override /model: rf
  - override /validation: subject_kfold

model:
  n_estimators: 100
