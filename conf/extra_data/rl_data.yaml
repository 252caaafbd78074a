# PhysioNet 2016 heart sounds without their labels, for autoencoders (RL-Data).
physionet:
  _target_: runner.datasets.extra_physionet.ExtraPhysionet
  path: ${data_dir}/physionet2016
  beside: ${oc.select:dataset._target_,""}
  labels: none
