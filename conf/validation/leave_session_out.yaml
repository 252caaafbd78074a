# Test on each session of each subject, and train on that subject's other sessions.
_target_: runner.evaluation.splits.LeaveSessionOut
train_on: person
sealed: 0
