# @package _global_
# What each part of routine/best is worth.
defaults:
  - /experiment/routine/best

sweep:
  variants:
    best: []
    not_clipped: [features.clip=1000]
    not_relative: ["features.views=[value]"]
    time_of_day: [features.of.time_of_day=true]
    paper_weights: [decoder.tune=false]
    hsmm: [decoder=hsmm]
  analyses:
    paired:
      _target_: runner.results.paired.PairedComparison
