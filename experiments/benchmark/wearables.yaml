# @package _global_
# auto, the papers' systems and standard peers, on the same windows of every dataset that is present.
defaults:
  - override /windowing: sliding
  - override /validation: subject_kfold

sweep:
  skip_absent: true
  grid:
    dataset: [hapt, gudb, noneeg, noneeg_all, e4_stress, e4_stress_all, chest_accelerometer, step]
  variants:
    auto: [features=by_channel, model=auto]
    svm: [features=raw, model=svm]
    svm_zscored: [features=raw, model=svm, normalization=subject]
    forest_hmm: [features=routine, model=rf, model.class_weight=null, decoder=hmm, decoder.tune=true]
    forest_context: [features=by_channel_in_context, model=rf, model.n_estimators=50]
    heart_rate_best:
      [features=multiscale, model=lda, augmentation=reorder, decoder=hmm, decoder.tune=true,
       "decoder.prior_exponents=[-0.25,0,0.25]", decoder.criterion=balanced_accuracy,
       decoder.keep_accuracy=false]
    minirocket: [model=minirocket, normalization=subject]
    quant: [model=quant, normalization=subject, model.max_features=sqrt, model.n_estimators=100]
    deep_conv_lstm: [model=deep_conv_lstm, normalization=subject]
  analyses:
    across:
      _target_: runner.results.paired.PairedComparison
