# @package _global_
# A quick routine system: features relative to the person, shrunk LDA and a tuned HMM.
defaults:
  - override /dataset: simulated_routine
  - override /features: routine_relative
  - override /model: lda
  - override /decoder: hmm

objective: macro_f1
model:
  shrinkage: 0.2
  class_weight: null
decoder:
  tune: true
