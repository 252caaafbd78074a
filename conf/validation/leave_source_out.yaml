# Test on each site or device in turn.
_target_: runner.evaluation.splits.LeaveSourceOut
sealed: 0
