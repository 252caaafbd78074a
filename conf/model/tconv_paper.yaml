# tconv as in the paper: a head on every frame, every cycle, a quarter held out, long training.
defaults:
  - segmenter@segmenter
  - _self_
_target_: runner.models.heart_sound.tconv.TConv
design:
  filters: linear_phase  # or fixed, or unconstrained
  taps: 61
  hidden: [20]
  dropout: 0.5
schedule:
  optimizer: adam
  learning_rate: 1.3e-3
  batch_size: 64
  max_epochs: 200
  patience: 30
cycles_per_recording: null
inner_folds: 4
