# @package _global_
# The best routine system: LDA and extra trees on features in context, averaged, and a tuned HMM.
defaults:
  - override /dataset: simulated_routine
  - override /features: routine_relative
  - override /model: lda_and_trees
  - override /decoder: hmm

objective: macro_f1
features:
  views: [value, zscore]
  context: [9]
decoder:
  tune: true
