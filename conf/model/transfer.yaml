# tconv pre-trained on PhysioNet 2016 (extra_data=tl_data), then fine-tuned under a new head.
defaults:
  - tconv
  - tconv@pretraining
  - _self_
_target_: runner.models.heart_sound.tconv.Transfer
design:
  hidden: [239, 20]
schedule:
  optimizer: adam  # as in the authors' code; their paper says sgd at 4.5e-5
  learning_rate: 2.0e-3
  max_epochs: 5
pretraining:
  design:
    filters: ${...design.filters}
    taps: ${...design.taps}
corpus: physionet
added_class: normal
