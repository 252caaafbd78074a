# Murmur, spectrum and timing per cardiac phase, for a stack of four classifiers.
defaults:
  - segmenter@segmenter
  - _self_
_target_: runner.models.heart_sound.phase_classifier.PhaseClassifier
groups: [murmur, steadiness, spectrum, timing, diastole]
with_run_features: true
sites_together: true
diastolic:
  normal_class: normal
  threshold_db: 8
  most_recordings: 150
estimator:
  _target_: runner.models.ensembles.stack.Stack
  learn_weights: true
  members:
    murmur:
      _target_: runner.models.ensembles.columns.OnColumns
      prefixes: [murmur_]
      estimator: {_target_: runner.models.svm.Svm, C: 1.0}
    svm: {_target_: runner.models.svm.Svm, C: 2.0}
    linear:
      _target_: sklearn.linear_model.LogisticRegression
      C: 0.01
      class_weight: balanced
      max_iter: 300
    trees:
      _target_: sklearn.ensemble.ExtraTreesClassifier
      n_estimators: 100
      min_samples_leaf: 2
      class_weight: balanced
