# Any number of labels at once (multi-label), such as the diagnoses of an ECG.
_target_: runner.experiment.targets.label_set.LabelSet
per: window  # or recording, subject
labels: null  # the labels to learn; null for all
merge: null  # labels to merge or rename, such as {AF: [164889003, 164890007]}
separator: null  # between the labels in a cell; null: a bar, else a semicolon, else a comma
unlabelled: unknown  # or absent: what an empty cell, or time outside all intervals, means
