"""The runner against plain_sweep.py and a bare import, as whole processes. Use an idle machine.

Usage: scripts/benchmarks/sweep.py DATA_DIR [statistical_temporal] [raw] [default]

With OTHER_CHECKOUT set to a folder, that code runs each grid too.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

GRID = ["-m", "windowing.size=50,80,100,120", "windowing.stride=10,25,40,50,80,100,120"]


def seconds(folder, *arguments, **variables):
    environment = (
        os.environ
        | variables
        | {
            "MLFLOW_DISABLE_TELEMETRY": "true",
            "RUNNER_CACHE_DIR": f"{folder}/cache",
        }
    )
    environment.pop("MLFLOW_TRACKING_URI", None)
    started = time.perf_counter()
    result = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    if result.returncode:
        sys.exit(result.stderr)
    return time.perf_counter() - started


def grid(folder, data_dir, features):
    plain = seconds(
        folder, Path(__file__).resolve().with_name("plain_sweep.py"), data_dir, "plain", features
    )
    sweep = ["-m", "runner", *GRID, "dataset=noneeg", f"data_dir={data_dir}", "output_dir=ours"]
    sweep += ["normalization=subject", f"features={features}"]
    first, again = seconds(folder, *sweep), seconds(folder, *sweep)
    ours, theirs = (
        pd.read_csv(Path(folder, n, "summary.csv"))["balanced_accuracy"] for n in ("ours", "plain")
    )
    gaps = (ours - theirs).abs()
    print(
        f"{features}: script {plain:.0f} s, runner {first:.0f} s: {plain / first:.2f} times as fast"
    )
    print(f"  run again: {again:.1f} s, {again / plain:.1%} of the script's time")
    if other := os.environ.get("OTHER_CHECKOUT"):
        source, elsewhere = Path(other, "src").resolve(), Path(folder, "other")
        elsewhere.mkdir()
        theirs_s = [seconds(elsewhere, *sweep, PYTHONPATH=str(source)) for _ in range(2)]
        print("  the other checkout: {:.0f} s, and {:.1f} s again".format(*theirs_s))
    print(f"  balanced accuracy differs by {gaps.mean():.4f} on average, {gaps.max():.4f} at most")
    if gaps.max() > 0.02:
        sys.exit("The scores do not agree.")


def default_run(folder, repeats=5):
    """Each run has an empty cache. The first one also creates the MLflow store."""
    bare, overheads = [], []
    for number in range(repeats + 1):
        bare.append(seconds(folder, "-c", "import sklearn, mlflow, matplotlib.pyplot"))
        whole = seconds(folder, "-m", "runner", f"output_dir={number}", f"cache_dir=cache{number}")
        work = json.loads(Path(folder, str(number), "run.json").read_text())["seconds"]
        overheads.append(whole - sum(work.values()))
    usual, imports = statistics.median(overheads[1:]), statistics.median(bare)
    print(f"default: overhead {usual:.2f} s, import {imports:.2f} s: {usual / imports:.2f} times")
    print(f"  with a new MLflow store: {overheads[0]:.2f} s, {overheads[0] / imports:.2f} times")


if __name__ == "__main__":
    for part in sys.argv[2:] or ["statistical_temporal", "raw", "default"]:
        with tempfile.TemporaryDirectory() as scratch:
            if part == "default":
                default_run(scratch)
            else:
                grid(scratch, Path(sys.argv[1]).resolve(), part)
