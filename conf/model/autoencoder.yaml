# A linear SVM on what GRU autoencoders learn from mel spectrograms of heart sounds.
defaults:
  - autoencoder_320ms
  - _self_
spectrogram: {bands: 24, window_s: 0.064}  # short enough to resolve a child's systole
units: 64
piece_s: 0.5
with_spread: true
schedule: {learning_rate: 5.0e-3, batch_size: 32}
