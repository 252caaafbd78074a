# Test on each day of each person, and train on that person's other days.
_target_: runner.evaluation.splits.LeaveDayOut
train_on: person
sealed: 0
