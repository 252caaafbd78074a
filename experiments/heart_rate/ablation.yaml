# @package _global_
# What each part of heart_rate/best is worth.
defaults:
  - /experiment/heart_rate/best

analyses:
  script: null
sweep:
  variants:
    best: []
    one_scale: ["features.of.scales=[1]"]
    two_scales: ["features.of.scales=[1,2]"]
    no_zscores: ["features.views=[value]"]
    boosting: [model=boosting, decoder.tune=false, decoder.prior_exponent=0, augmentation.copies=1]
    clustered: [clustering=activity_mean]
    cut_at_changes: [augmentation.cut=changes]
    sees_the_script: [augmentation=none]
  analyses:
    paired:
      _target_: runner.results.paired.PairedComparison
