# Leave one person out, but train on their first labelled minutes too.
_target_: runner.evaluation.splits.Personalized
minutes: 5
reserved_minutes: 10
weight: 1
sealed: 0
