# Bring every recording to one rate, in Hz.
_target_: runner.signal.preprocessing.Resample
rate: 25
