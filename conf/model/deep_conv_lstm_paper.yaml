# DeepConvLSTM at the size of Ordóñez and Roggen (2016), for a GPU.
_target_: runner.models.networks.deep_conv_lstm.DeepConvLstm
filters: 64
hidden: 128
lstm_layers: 2
schedule:
  max_epochs: 30
