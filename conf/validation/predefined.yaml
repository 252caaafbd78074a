# The publishers' own training and test partitions.
_target_: runner.evaluation.splits.Predefined
train: [train]
test: [devel, test]
sealed: 0
