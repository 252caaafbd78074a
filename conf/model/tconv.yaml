# A CNN on cardiac cycles, behind four learnable linear-phase FIR filters.
defaults:
  - tconv_paper
  - _self_
design:
  slices: 8  # null gives the paper's head, which needs a learning rate of about 4e-4
  dropout: 0.1
schedule:
  learning_rate: 4.0e-3
  anneal: true
  max_epochs: 8
  keep: last
cycles_per_recording: 16
inner_folds: 10
