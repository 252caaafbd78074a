# The wave boundaries of each heartbeat in an ECG. An ECG model chooses this by itself.
_target_: runner.experiment.targets.marks.EcgMarks
