# A class for each window. With target.per=recording or subject, one for each of those.
_target_: runner.experiment.targets.classes.Classes
