# A class for each window or recording.
_target_: runner.experiment.targets.classes.Classes
