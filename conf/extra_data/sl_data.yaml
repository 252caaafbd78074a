# PhysioNet 2016's training-c, graded as 7 normal, 8 mild and 16 severe (SL-Data).
physionet_c:
  _target_: runner.datasets.extra_physionet.ExtraPhysionet
  path: ${data_dir}/physionet2016
  beside: ${oc.select:dataset._target_,""}
  sources: [c]
  labels: severity
  mild_up_to_degree: 2
