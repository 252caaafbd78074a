"""Time and peak memory, workers included, as the data grows. Needs Linux and psutil.

Usage: scripts/benchmarks/scale.py [subjects] [days] [ECG]
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import wfdb

from runner.datasets.simulated_ecg import SimulatedEcg

# A simulated person has a third of the signal of one in noneeg, so the stride is a third too.
PEOPLE = ["windowing.stride=3", "model=lda", "validation=subject_kfold", "normalization=subject"]
DAYS = ["dataset=simulated_routine", "dataset.audio=false", "dataset.hours_per_day=24", "model=lda"]
DAYS += ["dataset.n_subjects=3", "normalization=subject", "decoder=hmm"]
QUICK_ECG = ["experiment=ecg/best", "dataset.n_subjects=4", "validation.n_folds=2"]
QUICK_ECG += ["model.schedule.max_epochs=1", "model.min_recordings=4"]
CASES = {
    **{f"{n:,} subjects": [*PEOPLE, f"dataset.n_subjects={n}"] for n in (20, 1000, 10_000)},
    **{f"{3 * n} days at 16 Hz": [*DAYS, f"dataset.n_days={n}"] for n in (1, 10)},
}


def memory(process):
    """Proportional set size, which counts a page that several processes share once."""
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            total += member.memory_full_info().pss
    return total


def measure(words, folder):
    """Seconds, and the peak in bytes."""
    command = [sys.executable, "-m", "runner", *words]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, memory(process))
        time.sleep(0.1)
    if process.returncode:
        sys.exit(f"Failed: {words}")
    return time.perf_counter() - started, peak


def run(overrides, folder):
    costs = measure([*overrides, "output_dir=run", "cache_dir=cache"], folder)
    return json.loads(Path(folder, "run", "metrics.json").read_text())["n_samples"], *costs


def long_ecg(hours, folder):
    """`predict` on two leads at 250 Hz. Training longer would not slow the model."""
    measure([*QUICK_ECG, "save_model=true", "output_dir=run", "cache_dir=cache"], folder)
    minute = SimulatedEcg(n_subjects=1, duration_s=60, rate=250).load().recordings[0].signal[:, :2]
    signal = np.tile(minute, (round(60 * hours), 1))
    wfdb.wrsamp("long", 250, ["mV"] * 2, ["i", "ii"], signal, fmt=["16"] * 2, write_dir=folder)
    costs = measure(["predict", "model=run", "input=long.hea", "output=long.csv"], folder)
    return pd.read_csv(Path(folder, "long.csv"))["qrs_s"].nunique(), *costs


if __name__ == "__main__":
    cases = {name: partial(run, overrides) for name, overrides in CASES.items()}
    cases |= {f"{hours} hours of ECG": partial(long_ecg, hours) for hours in (2.4, 24)}
    print("| case | samples or beats | seconds | peak GB |\n|---|---:|---:|---:|")
    for name, case in cases.items():
        if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
            with tempfile.TemporaryDirectory() as scratch:
                count, elapsed, peak = case(scratch)
            print(f"| {name} | {count:,} | {elapsed:.1f} | {peak / 1e9:.2f} |", flush=True)
