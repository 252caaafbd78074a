"""What each of the runner's stand-ins for a library saves on a whole command. It needs Linux.

Usage: scripts/benchmarks/stand_ins.py DATA_DIR [--repeats 3] [--only COMMAND ...]

A stand-in is switched off in a copy of the source, so that the change reaches workers too and the
package needs no switch. The variants of a command take turns, each from an empty cache. A saving is
the median over the repeats of 1 - with / without. CPU time is that of the whole process tree.
"""

import argparse
import ctypes
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PR_SET_CHILD_SUBREAPER = 36

# The module of each stand-in, and the code that is appended to it to switch the stand-in off.
# Each starts by using the name that it replaces, so that it fails if that name is gone.
SWITCHES = {
    "SMO solver": (
        "models/svm.py",
        """
del Svm._solve
Svm._solve = lambda *_: False
""",
    ),
    "sketched figures": (
        "reporting/sketch.py",
        """
del Sketch.__init__
def _refuse(*_):
    raise NeedsMatplotlib
Sketch.__init__ = _refuse
""",
    ),
    "skops reader": (
        "storage/plain_parts.py",
        """
del read_plain
def read_plain(content):
    raise NotPlain
""",
    ),
    "NumPy inference": (
        "models/ecg/beat_inference.py",
        """
del wavelet_frames, TrainedNetwork
def wavelet_frames(window, steps):
    return steps
class TrainedNetwork:
    def __init__(self, window, weights, habit):
        import torch
        from runner.models.ecg.beat_network import BeatNetwork
        self.network = BeatNetwork(window, len(weights["early.0.bias"]), len(weights["habits"]))
        self.network.load_state_dict({name: torch.tensor(w) for name, w in weights.items()})
        self.network.eval()
        self.habit = habit
    def encode(self, steps):
        # The torch network pools the leads itself. Pooling these rows gives it their weights.
        self.steps = steps
        return np.tile(np.eye(steps.shape[1])[..., None], (len(steps), 1, 1, 1))
    def logits(self, pooled, seen):
        import torch
        used = pooled[..., 0].any(axis=0)
        parts = self.steps[:, used], pooled[:, used, 0], seen
        inputs = [torch.tensor(part, dtype=torch.float32) for part in parts]
        with torch.inference_mode():
            return self.network(*inputs, torch.full((len(seen),), self.habit)).numpy()
""",
    ),
    "fork pool": (
        "parallel/forked.py",
        """
del can_fork
def can_fork():
    return False
""",
    ),
    # As under `hydra.main`, Hydra composes anew for each different set of overrides.
    "Hydra front end": (
        "config/composer.py",
        """
_compose, _by_overrides = Composer._files, {}
def _compose_each(self, overrides):
    if (key := frozenset(overrides)) not in _by_overrides:
        self._composed.clear()
        _by_overrides[key] = _compose(self, overrides)
    return _by_overrides[key]
Composer._files = _compose_each
""",
    ),
}
TRAINING = {  # a model is as fast after little training as after much
    "predict_hr": "experiment=heart_rate/best dataset=noneeg validation=subject_kfold",
    "predict_ecg": "experiment=ecg/best dataset.n_subjects=4 model.schedule.max_epochs=1",
}
COMMANDS = {
    "predict_ecg": ("predict model={model} input={ecg}", ["NumPy inference"]),
    "predict_hr": ("predict model={model} input={pulse}", ["skops reader", "sketched figures"]),
    "run": ("dataset=noneeg n_jobs=2", ["SMO solver", "sketched figures", "fork pool"]),
    "sweep": (
        "-m dataset=noneeg n_jobs=2 windowing.size=50,80,120 windowing.stride=40,80",
        ["Hydra front end", "sketched figures"],
    ),
    "finished_sweep": (
        "-m dataset=noneeg n_jobs=1 model=lda features=base validation=subject_kfold "
        "windowing.size=50,60,70,80,90,100,120 windowing.stride=40,60,80,120 "
        "tracking.enabled=false output_dir=SOURCE/finished",
        ["Hydra front end"],
    ),
}


class Measurement(NamedTuple):
    cpu_s: float
    wall_s: float
    predictions: list[bytes]


def copy_of(source, folder):
    for name in ("src", "conf", "experiments"):
        shutil.copytree(source / name, folder / name)
    return folder


def without(stand_in, source, folder):
    module, code = SWITCHES[stand_in]
    with (copy_of(source, folder) / "src" / "runner" / module).open("a") as file:
        file.write(code)
    return folder


def children_cpu_s():
    with suppress(ChildProcessError):
        while True:  # helpers that outlive a command are adopted by this process, and count too
            os.wait()
    return os.times().children_user + os.times().children_system


def measure(source, words):
    words = [word.replace("SOURCE", str(source)) for word in words]
    with tempfile.TemporaryDirectory() as folder:
        variables = {"PYTHONPATH": str(source / "src"), "RUNNER_CACHE_DIR": f"{folder}/cache"}
        command, cpu_s = [sys.executable, "-m", "runner", *words], children_cpu_s()
        started = time.perf_counter()
        done = subprocess.run(
            command, cwd=folder, env=os.environ | variables, capture_output=True, text=True
        )
        wall_s = time.perf_counter() - started
        if done.returncode or "failed and is left out" in done.stderr:
            sys.exit(done.stderr)
        cpu_s, tables = children_cpu_s() - cpu_s, sorted(Path(folder).rglob("*predictions.csv"))
        if not tables and words[0] == "predict":
            sys.exit(f"No predictions were written: {done.stdout}")
        return Measurement(cpu_s, wall_s, [path.read_bytes() for path in tables])


def compared(pairs, clock):
    times = [[getattr(side, clock) for side in pair] for pair in pairs]
    savings = [1 - with_it / without_it for with_it, without_it in times]
    with_it, without_it = map(median, zip(*times, strict=True))
    spread = f"{min(savings):.0%} to {max(savings):.0%}"
    return f"{with_it:.1f} s against {without_it:.1f} s, saves {median(savings):.0%} ({spread})"


def benchmark(name, data, source, scratch, repeats):
    text, stand_ins = COMMANDS[name]
    paths = {
        "model": scratch / "model",
        "ecg": next(data.glob("ludb/**/1.hea")),
        "pulse": data / "noneeg" / "Subject1_SpO2HR.hea",
    }
    words = [word.format(**paths) for word in text.split()]
    if name in TRAINING:
        saving = ["validation.n_folds=2", "tracking.enabled=false", "save_model=true"]
        measure(source, [*TRAINING[name].split(), *saving, f"output_dir={paths['model']}"])
    measure(source, words)  # compiles what the copies then inherit, and creates the MLflow store
    variants = {"": source} | {key: without(key, source, scratch / key) for key in stand_ins}
    if name == "finished_sweep":  # each copy's code has another digest, and so its own results
        for key in stand_ins:
            measure(variants[key], words)
    results = {key: [] for key in variants}
    for repeat in range(repeats):
        for key in reversed(variants) if repeat % 2 else variants:
            results[key].append(measure(variants[key], words))
    for key in stand_ins:
        pairs = list(zip(results[""], results[key], strict=True))
        is_same = all(first.predictions == second.predictions for first, second in pairs)
        print(
            f"{key}, {name}: CPU {compared(pairs, 'cpu_s')}; wall {compared(pairs, 'wall_s')}; "
            f"predictions {'identical' if is_same else 'differ'}",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("data", type=lambda text: Path(text).resolve())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=COMMANDS, default=COMMANDS)
    options = parser.parse_args()
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["RUNNER_DATA_DIR"] = str(options.data)
        os.environ["MLFLOW_TRACKING_URI"] = f"sqlite:///{folder}/mlflow.db"
        source = copy_of(ROOT, Path(folder, "source"))
        for name in options.only:
            benchmark(name, options.data, source, Path(folder, name), options.repeats)
    print(f"Measuring took {children_cpu_s():.0f} s of CPU time.")


if __name__ == "__main__":
    main()
