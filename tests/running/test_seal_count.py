import shutil

import pandas as pd
import pytest

import runner
from tests.support.protocols import study

FAST = ["n_jobs=1", "tracking.enabled=false", "windowing.size=4", "windowing.stride=4", "model=lda"]
FAST += ["validation=subject_kfold", "validation.n_folds=2", "dataset=table", "dataset.rate=1"]
SEAL = "validation.sealed=0.25"


def write(path, seed=0, prefix=""):
    tables = [
        pd.DataFrame({"subject": prefix + r.subject, "x": r.signal[:, 0], "label": r.labels})
        for r in study(["ab"] * 8, seed).recordings
    ]
    pd.concat(tables).to_csv(path, index=False)
    return f"dataset.path={path}"


def count_of(run):
    return runner.unseal(run).record.warnings[0]


def seal_warnings(run):
    return [text for text in run.record.warnings if "an earlier run sealed" in text]


def test_a_renamed_copy_keeps_the_count_and_other_data_starts_its_own(workspace):
    assert "opened 1 time" in count_of(runner.run(FAST, SEAL, write(workspace / "a.csv")))
    copy = shutil.copy(workspace / "a.csv", workspace / "b.csv")
    assert "opened 2 times" in count_of(runner.run(FAST, SEAL, f"dataset.path={copy}"))
    assert "opened 1 time" in count_of(runner.run(FAST, SEAL, write(workspace / "c.csv", seed=1)))


@pytest.mark.parametrize("prefix", ["", "renamed_"])
def test_a_run_without_the_seal_is_warned_and_counted_once(workspace, prefix):
    sealed = runner.run(FAST, SEAL, write(workspace / "a.csv"))
    assert not seal_warnings(sealed)
    copy = write(workspace / "b.csv", prefix=prefix)
    for _ in range(2):
        assert "uses 2 subject(s)" in seal_warnings(runner.run(FAST, copy))[0]
    assert not seal_warnings(runner.run(FAST, write(workspace / "c.csv", seed=1)))
    assert "opened 2 times (1 of them by a run without the seal)" in count_of(sealed)
