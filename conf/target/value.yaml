# A number or a rank on a scale (regression), for each window, recording or subject.
_target_: runner.experiment.targets.value.Value
per: window  # or recording, subject
reference: null  # a channel to predict from the others
levels: []  # the names of an ordered scale, lowest first
coverage: 0.9  # of the prediction interval; null for none
