# noneeg with all its sensors: heart rate, SpO2, acceleration, temperature and EDA.
defaults:
  - noneeg
  - _self_
channels: all
