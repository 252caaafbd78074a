"""Time and peak memory, workers included, as the data grows. Needs Linux and psutil."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

# A simulated person has a third of the signal of one in noneeg, so the stride is a third too.
PEOPLE = ["windowing.stride=3", "model=lda", "validation=subject_kfold", "normalization=subject"]
DAYS = ["dataset=simulated_routine", "dataset.audio=false", "dataset.hours_per_day=24", "model=lda"]
DAYS += ["dataset.n_subjects=3", "normalization=subject", "decoder=hmm"]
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


def measure(overrides):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "runner", *overrides, "output_dir=run", "cache_dir=cache"]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, memory(process))
            time.sleep(0.1)
        elapsed = time.perf_counter() - started
        return (
            json.loads(Path(folder, "run", "metrics.json").read_text())["n_samples"],
            elapsed,
            peak,
        )


if __name__ == "__main__":
    print("| case | samples | seconds | peak GB |\n|---|---:|---:|---:|")
    for name, overrides in CASES.items():
        samples, elapsed, peak = measure(overrides)
        print(f"| {name} | {samples:,} | {elapsed:.1f} | {peak / 1e9:.2f} |", flush=True)
