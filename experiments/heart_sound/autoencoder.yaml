# @package _global_
# An SVM on the fused features of four autoencoders (Figs. 3 and 4).
defaults:
  - override /dataset: simulated_pcg
  - override /windowing: none
  - override /features: none
  - override /model: autoencoder
  - override /gate: heart_sound
  - override /validation: subject_kfold
  - override /extra_data: fused_data
analyses:
  reconstructions:
    _target_: runner.experiment.analyses.heart_sound.Reconstructions
  corpus_means:
    _target_: runner.experiment.analyses.heart_sound.CorpusMeans
