# Sliding windows sized by the rate and the training labels, unless size or stride is given.
_target_: runner.signal.auto_windows.AutoWindows
size: null
stride: null
label: majority
max_gap: 10
causal: ${oc.select:auto.causal,false}
