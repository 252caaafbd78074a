# @package _global_
# All features against the paper's wrapper selection of 16, made inside each training fold.
defaults:
  - override /dataset: simulated_routine
  - override /model: rf

objective: macro_f1
model:
  class_weight: null
sweep:
  grid:
    selection: [none, forward]
  analyses:
    paired:
      _target_: runner.results.paired.PairedComparison
