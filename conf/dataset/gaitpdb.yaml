# Forces under the feet of people with Parkinson's disease and controls (PhysioNet; downloads itself).
_target_: runner.datasets.gaitpdb.GaitPdb
path: ${data_dir}/gaitpdb
measure: speed  # the truth for target=value; or updrs or hoehn_yahr
_defaults_: {size: 10s, stride: 5s}
