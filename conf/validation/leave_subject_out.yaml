# Test on each person in turn, and train on all the others.
_target_: runner.evaluation.splits.LeaveSubjectOut
train_subjects: null
sealed: 0
