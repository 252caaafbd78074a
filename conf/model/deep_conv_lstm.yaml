# DeepConvLSTM on raw windows, narrowed and strided for a CPU.
_target_: runner.models.networks.deep_conv_lstm.DeepConvLstm
filters: 16
hidden: 64
lstm_layers: 1
most_steps: 20
dropout: 0.25
schedule:
  max_epochs: 20
  batch_size: 64
  steps_per_epoch: 60
  learning_rate: 0.003
  gradient_clip: 1.0
