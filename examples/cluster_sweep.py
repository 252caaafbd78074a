"""A grid of window lengths as the jobs of a cluster. It needs the `slurm` extra.

As written, the jobs run on this machine. On a login node, choose "submitit_slurm", add your
partition as "hydra.launcher.partition=NAME", and start the script in a folder that all nodes share.
"""

import made_up

import runner

made_up.table().to_csv("study.csv", index=False)

sweep = runner.sweep(
    "hydra/launcher=submitit_local",
    "hydra.launcher.timeout_min=30",
    "dataset=table",
    "dataset.path=study.csv",
    "features=motion",
    "windowing.size=2s,4s",
    output_dir="outputs/window_lengths",
)
print(sweep.table[["windowing.size", "balanced_accuracy"]])
run = sweep.runs[0]
