# e4_stress with heart rate, EDA, temperature and acceleration.
defaults:
  - e4_stress
  - _self_
channels: all
