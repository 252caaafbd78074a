# A dataset may replace the defaults above it, and a preset may replace them all.
defaults:
  - _self_
  - target: classes
  - preprocessing: none
  - windowing: sliding
  - normalization: feature
  - features: raw
  - selection: none
  - clustering: none
  - model: svm
  - decoder: none
  - augmentation: none
  - gate: none
  - validation: leave_subject_out
  - tuning: none
  - extra_data: none
  - dataset: simulated_hr
  - experiment: null

name: null
seed: 0
n_jobs: -1
backend: loky
objective: null
numeric_classes: false
covariates: []
data_dir: ${oc.env:RUNNER_DATA_DIR,${user_cache:data}}
output_dir: null
save_model: false
cache_dir: ${oc.env:RUNNER_CACHE_DIR,${user_cache:cache}}
cache:
  enabled: true
  max_gb: 10
tracking:
  enabled: true
  uri: ${oc.env:MLFLOW_TRACKING_URI,"sqlite:///outputs/mlflow.db"}
  experiment: biosignal-runner
  artifacts: null
analyses: {}
sweep:
  grid: {}
  variants: {}
  variant: null
  analyses: {}
