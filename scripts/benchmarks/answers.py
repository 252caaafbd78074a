"""How quickly this code answers, against another checkout's. Use an idle machine.

Usage: scripts/benchmarks/answers.py DATA_DIR OTHER_CHECKOUT

Each side predicts with models that it has trained itself. Times are of whole processes.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

QUIET = ["tracking.enabled=false", "cache.enabled=false", "save_model=true", "validation.n_folds=2"]
TRAINING = {  # a model is as fast after little training as after much
    "ecg": ["experiment=ecg/best", "dataset.n_subjects=4", "model.schedule.max_epochs=1"],
    "hr": ["experiment=heart_rate/best", "dataset=noneeg", "validation=subject_kfold"],
}


def seconds(checkout, folder, data, words, status=0):
    environment = os.environ | {"PYTHONPATH": f"{checkout}/src", "RUNNER_DATA_DIR": str(data)}
    command, started = [sys.executable, "-m", "runner", *words], time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode != status:
        sys.exit(done.stderr)
    return time.perf_counter() - started


def times(checkout, data):
    ecg, pulse = next(data.glob("ludb/**/1.hea")), data / "noneeg" / "Subject1_SpO2HR.hea"
    cases = {
        "a misspelt option": (["model=svn"], 2),
        "a misspelt setting of the windows": (["windowing.sise=3"], 2),
        "a misspelt setting of the model": (["model.gama=3"], 2),
        "predict on a 10 s ECG": (["predict", "model=ecg", f"input={ecg}"], 0),
        "predict on one heart-rate file": (["predict", "model=hr", f"input={pulse}"], 0),
        "predict on all of noneeg": (["predict", "model=hr", "dataset=noneeg"], 0),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, words in TRAINING.items():
            seconds(checkout, folder, data, [*words, *QUIET, f"output_dir={name}"])
        return {
            name: min(seconds(checkout, folder, data, *case) for _ in range(2))
            for name, case in cases.items()
        }


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    data, other = (Path(word).resolve() for word in sys.argv[1:])
    theirs, ours = (times(side, data) for side in (other, Path(__file__).resolve().parents[2]))
    for name, own in ours.items():
        print(
            f"{name}: {theirs[name]:.2f} s, now {own:.2f} s: {theirs[name] / own:.1f} times as fast"
        )
