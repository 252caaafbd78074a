# autoencoder with the paper's 320 ms frames and layer sizes, but brief training.
defaults:
  - /model@estimator: linear_svm
  - _self_
_target_: runner.models.heart_sound.autoencoded.Autoencoded
thresholds_db: [-30, -45, -60, -75]
spectrogram:
  rate: 2000
  bands: 126
  window_s: 0.32
  longest_s: 30
  band_pass_hz: null
units: 256
layers: 2
piece_s: 4
schedule:
  learning_rate: 2.0e-3
  batch_size: 16
  max_epochs: 8
  steps_per_epoch: 20
  gradient_clip: 2.0
  anneal: true
unlabelled_corpora: [physionet]
labelled_corpora: [physionet_c]
