# Deal the people into n_folds groups, and test on each in turn.
_target_: runner.evaluation.splits.SubjectKFold
n_folds: 5
train_subjects: null
sealed: 0
