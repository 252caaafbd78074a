# Add the length of each three-axis sensor's vector.
_target_: runner.signal.preprocessing.Magnitude
keep_axes: true
