# @package _global_
# What each part of routine/best is worth.
defaults:
  - /experiment/routine/best

sweep:
  variants:
    best: []
    lda_alone: [model.members.trees=null]
    trees_alone: [model.members.lda=null]
    no_context: ["features.context=[]"]
    not_relative: ["features.views=[value]", "model.members.lda.containing=':value'"]
    paper_weights: [decoder.tune=false]
    hsmm: [decoder=hsmm]
  analyses:
    paired:
      _target_: runner.results.paired.PairedComparison
