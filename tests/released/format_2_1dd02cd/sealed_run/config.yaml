name: null
seed: 0
n_jobs: 1
backend: loky
objective: null
numeric_classes: false
data_dir: data
output_dir: null
save_model: false
cache_dir: null
cache:
  enabled: true
  max_gb: 10
tracking:
  enabled: false
  uri: null
  experiment: biosignal-runner
analyses: {}
sweep:
  grid: {}
  variants: {}
  variant: null
  analyses: {}
preprocessing: {}
windowing:
  _target_: runner.signal.windowing.Sliding
  size: 20
  stride: 90
  label: majority
  max_gap: 10
normalization:
  _target_: runner.signal.normalization.Normalization
  per_subject: false
  scale_features: true
features:
  _target_: runner.features.windows.Raw
  input: standardized
selection: {}
clustering: {}
model:
  _target_: runner.models.svm.Svm
  kernel: rbf
  C: 1.0
  gamma: scale
  class_weight: balanced
  n_components: null
decoder: {}
augmentation: {}
gate: {}
validation:
  _target_: runner.evaluation.splits.LeaveSubjectOut
  train_subjects: null
  sealed: 0.34
tuning: {}
extra_data: {}
dataset:
  _target_: runner.datasets.simulated_hr.SimulatedHeartRate
  n_subjects: 6
choices:
  experiment: null
  dataset: simulated_hr
  preprocessing: none
  windowing: sliding
  normalization: feature
  features: raw
  selection: none
  clustering: none
  model: svm
  decoder: none
  augmentation: none
  gate: none
  validation: leave_subject_out
  tuning: none
  extra_data: none
