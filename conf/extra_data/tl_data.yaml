# PhysioNet 2016 heart sounds, to pre-train on (TL-Data).
physionet:
  _target_: runner.datasets.extra_physionet.ExtraPhysionet
  path: ${data_dir}/physionet2016
  beside: ${oc.select:dataset._target_,""}
