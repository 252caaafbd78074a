# @package _global_
# auto against a plain forest, on each corpus that is present. Set target and the datasets for other studies.
defaults:
  - override /windowing: auto
  - override /validation: subject_kfold

validation:
  sealed: 0.25
sweep:
  skip_absent: true
  grid:
    dataset:
      [hapt, motionsense, chest_accelerometer, daphnet, gudb, noneeg, noneeg_all, e4_stress,
       e4_stress_all, sleep_accel, vfdb, myo, eegmat, gaitpdb, depresjon]
  variants:
    auto: [features=by_sensor, model=auto]
    forest: [features=plain, model=rf, model.n_estimators=100]
  analyses:
    across:
      _target_: runner.results.paired.PairedComparison
