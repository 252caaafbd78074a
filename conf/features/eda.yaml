# Tonic level and responses of skin conductance.
_target_: runner.features.eda.Eda
