# @package _global_
# For any labelled signals: windows, features and a blend of models, all chosen from the data.
defaults:
  - override /windowing: auto
  - override /normalization: feature
  - override /features: by_sensor
  - override /model: auto
  - override /validation: subject_kfold

auto:
  causal: false  # true admits only what could run live, from the past alone
  use_order: false  # true also learns the order of a fixed protocol, and suits that protocol alone
  one_window: false  # true admits only what sees a single window
  transferable: false  # true admits only what should survive another device or placement
analyses:
  choices:
    _target_: runner.experiment.analyses.auto.auto_choices
  script:
    _target_: runner.experiment.analyses.script_control.ScriptControl
    repeats: 1
