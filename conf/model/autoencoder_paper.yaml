# autoencoder at the paper's size: whole 30 s spectrograms, and long training.
defaults:
  - autoencoder_320ms
  - _self_
piece_s: 30
schedule: {learning_rate: 1.0e-3, batch_size: 64, max_epochs: 64, steps_per_epoch: null, anneal: false}
