# @package _global_
# What does each kind of context add: the past, the subject's whole recording, the protocol's order?
defaults:
  - /experiment/auto@_global_

analyses:
  script: null
sweep:
  variants:
    one_window: [auto.one_window=true]
    the_past: [auto.causal=true]
    whole_recording: []
    the_order: [auto.use_order=true]
  analyses:
    paired:
      _target_: runner.results.paired.PairedComparison
