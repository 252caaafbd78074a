# @package _global_
# What each addition to the paper's method is worth, up to ecg/best.
defaults:
  - override /dataset: simulated_ecg
  - override /windowing: none
  - override /normalization: none
  - override /features: none
  - override /validation: subject_kfold
sweep:
  variants:
    generic_plain:
      - model=wave_hmm
      - model.wavelets.compression=null
      - model.wavelets.spike_ms=0
      - model.learn_offsets=false
    generic_no_offsets: [model=wave_hmm, model.learn_offsets=false]
    generic: [model=wave_hmm]
    generic_bic: [model=wave_hmm, model.n_states=bic]
    cluster: [model=multi_hmm]
    not_retimed: [model=marker_net, model.n_retimed=0]
    one_network: [model=marker_net]
    best: [model=marker_net, model.n_networks=3]
  analyses:
    methods:
      _target_: runner.experiment.analyses.ecg.MarkerTable
