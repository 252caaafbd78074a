# Weeks of activity counts from people with depression and controls (Simula; downloads itself).
_target_: runner.datasets.depresjon.Depresjon
path: ${data_dir}/depresjon
measure: madrs  # the truth for target=value; or madrs_start or madrs_end
study_days_only: true  # the files run on after the study, which gives the diagnosis away
# A window is a day.
_defaults_: {size: 1440, stride: 1440}
