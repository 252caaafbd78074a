# Heart rate and beats of 25 people, sitting, at maths, walking, on a hand bike and jogging.
_target_: runner.datasets.gudb.Gudb
path: ${data_dir}/gudb
