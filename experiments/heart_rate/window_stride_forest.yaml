# @package _global_
# The grid of Fig. 1 with a forest on base features, which beats the majority baseline.
defaults:
  - /experiment/heart_rate/window_stride
  - override /features: base
  - override /model: rf
