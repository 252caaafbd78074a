"""A quick answer is one that imports little. Benchmarks time it; these tests keep it so."""

import re
import subprocess
import sys

import pytest

import runner
from tests.support.ecg import simulate, write_record
from tests.support.small_presets import SMALL

HEAVY = {"torch", "pytorch_lightning", "mlflow", "matplotlib", "skops", "numba"}


def imported(*words):
    command = [sys.executable, "-X", "importtime", "-m", "runner", *words]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode, set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.M))


@pytest.mark.parametrize("slip", ["model=svn", "modle=svm", "windowing.sise=3"])
def test_a_misspelling_is_refused_before_scikit_learn_loads(slip, workspace):
    status, packages = imported(slip)
    assert status == 2 and "hydra" in packages and not packages & {"sklearn", *HEAVY}


def test_an_ecg_is_measured_without_what_only_training_needs(workspace):
    options = ["n_jobs=1", "tracking.enabled=false", "save_model=true"]
    run = runner.run("experiment=ecg/best", *SMALL["ecg/best"], *options)
    write_record(workspace, person := simulate(), [])
    status, packages = imported("predict", f"model={run.folder}", f"input={person.name}.hea")
    assert status == 0 and "sklearn" in packages and not packages & {"hydra", *HEAVY}
