# LUDB, for an ECG model to learn from besides your own few marked records.
ludb:
  _target_: runner.datasets.ludb.Ludb
  path: ${data_dir}/ludb
