# The QT database, for an ECG model to learn from besides the dataset.
qtdb:
  _target_: runner.datasets.qtdb.Qtdb
  path: ${data_dir}/qtdb
