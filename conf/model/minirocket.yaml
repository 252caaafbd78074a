# MiniRocket on raw windows (Dempster et al., 2021).
_target_: runner.models.peers.minirocket.MiniRocket
n_features: 10000
alpha: 1000
