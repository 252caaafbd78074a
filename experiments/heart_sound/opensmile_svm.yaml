# @package _global_
# ComParE features and a linear SVM, the paper's ComP-SVM (needs the opensmile extra).
defaults:
  - override /dataset: simulated_pcg
  - override /windowing: none
  - override /features: opensmile
  - override /model: linear_svm
  - override /gate: heart_sound
  - override /validation: subject_kfold
