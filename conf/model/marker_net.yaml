# ECG markers from a small network that pools any set of leads; the most accurate.
_target_: runner.models.ecg.beat_net.BeatNet
wavelets:
  _target_: runner.models.ecg.strips.Wavelets
  half_widths_ms: [4, 8, 16, 32, 64, 128]
  frame_rate: 250.0
  compression: 0.05
  spike_ms: 8.0
width: 32
n_networks: 1
stretch: 0.05
n_retimed: 16
min_recordings: 24
marks_like: null
schedule:
  _target_: runner.models.networks.schedule.Schedule
  max_epochs: 2
  batch_size: 16
  optimizer: adamw
  learning_rate: 0.006
  weight_decay: 0.05
  anneal: true
  accelerator: auto
