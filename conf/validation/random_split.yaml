# Deal the samples into folds at random. It leaks, and is here to show by how much.
_target_: runner.evaluation.splits.RandomSplit
n_folds: 5
sealed: 0
