# Quant on raw windows (Dempster et al., 2024).
_target_: runner.models.peers.quant.Quant
n_estimators: 200
max_features: 0.1
