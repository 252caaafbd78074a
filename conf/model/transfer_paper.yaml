# transfer at the paper's size, fine-tuned by SGD as the paper says.
defaults:
  - tconv_paper
  - tconv_paper@pretraining
  - _self_
_target_: runner.models.heart_sound.tconv.Transfer
design: {hidden: [239, 20]}
schedule: {optimizer: sgd, learning_rate: 4.5e-5}
inner_folds: 5
pretraining:
  design:
    filters: ${...design.filters}
    taps: ${...design.taps}
corpus: physionet
added_class: normal
