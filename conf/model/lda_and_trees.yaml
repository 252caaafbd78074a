# The mean of shrunk LDA on person-relative features and extra trees on all features.
_target_: runner.models.ensembles.vote.Vote
voting: mean
members:
  lda:
    _target_: runner.models.ensembles.columns.OnColumns
    containing: ":zscore"
    estimator: {_target_: runner.models.lda.Lda, shrinkage: 0.2, class_weight: null}
  trees:
    _target_: sklearn.ensemble.ExtraTreesClassifier
    n_estimators: 60
    min_samples_leaf: 10
    bootstrap: true
    max_samples: 0.35
