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
  # A wide search follows the luck of a few people.
  prior_exponents: [0.5, 0.625, 0.75]
  emission_weights: [1.0, 0.5]
  keep_accuracy: false
