# The four states of each heart cycle in a heart sound. model=segmenter chooses this by itself.
_target_: runner.experiment.targets.marks.HeartStates
