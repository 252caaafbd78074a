"""A run follows the values that a user's code reads, wherever that code runs."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

import runner
from runner.config.composer import Composer
from runner.config.from_python import as_overrides
from runner.config.request import Request
from runner.parallel import user_state
from runner.running.job import single_job
from tests.support.objects import LOCAL, dataset

CODE = """
from pathlib import Path
import numpy as np
import lab_choice

def level(window):
    return window[:, lab_choice.CHANNEL].mean()

def level_by_file(window):
    return window[:, int(Path("channel.txt").read_text())].mean()

class Constant:
    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return np.full(len(X), self.classes_[lab_choice.CHANNEL])

class ConstantByFile(Constant):
    def predict(self, X):
        return np.full(len(X), self.classes_[int(Path("channel.txt").read_text())])
"""
SETTINGS = LOCAL | {"dataset": dataset(), "model": "lda"}
"""Only the first channel of this data tells the classes apart."""


@pytest.fixture
def lab(workspace, monkeypatch):
    monkeypatch.syspath_prepend(workspace)
    Path("lab_choice.py").write_text("CHANNEL = 1\n")
    Path("lab_parts.py").write_text(CODE)
    yield importlib.import_module("lab_parts")
    for name in ("lab_choice", "lab_parts"):
        sys.modules.pop(name, None)


def test_a_changed_variable_gives_a_new_result_and_leaves_the_first_readable(lab):
    first = runner.run(SETTINGS, features=lab.level)
    lab.lab_choice.CHANNEL = 0
    second = runner.run(SETTINGS, features=lab.level)
    assert first.folder == second.folder
    assert first.metrics["accuracy"] < 0.6 and second.metrics["accuracy"] > 0.95
    assert runner.run(SETTINGS, features=lab.level).record.id == second.record.id


def test_code_that_reads_a_file_runs_again(lab, caplog):
    caplog.set_level("INFO", "runner")
    scores, answers = [], []
    for channel in "10":
        Path("channel.txt").write_text(channel)
        scores.append(runner.run(SETTINGS, features=lab.level_by_file).metrics["accuracy"])
        answers += set(runner.run(SETTINGS, model=lab.ConstantByFile()).predictions["predicted"])
    assert scores[0] < 0.6 and scores[1] > 0.95 and answers == ["sit", "lie"]
    assert "level_by_file reads a file (read_text)" in caplog.text


def test_without_the_cache_a_finished_run_is_computed_again_and_kept(workspace):
    first = runner.run(SETTINGS)
    second = runner.run(SETTINGS, "cache.enabled=false")
    assert second.folder == first.folder and second.record.id != first.record.id
    assert runner.load_run(first.current_folder).record.id == first.record.id


def test_workers_do_not_fall_back_on_the_values_in_the_modules_file(lab):
    lab.lab_choice.CHANNEL = 2
    run = runner.run(SETTINGS, model=lab.Constant(), n_jobs=2)
    assert set(run.predictions["predicted"]) == {"walk"}


@pytest.mark.parametrize("channel_there", [1, 2])
def test_a_launched_job_says_if_it_saw_other_values(channel_there, lab):
    composer = Composer()
    texts = as_overrides([SETTINGS | {"model": lab.Constant()}], composer)
    job = single_job(Request.read(composer, texts, multirun=False))
    sent = job.user_state()
    user_state._confirmed.clear()  # as in a new process
    lab.lab_choice.CHANNEL = channel_there
    warnings = job.run_elsewhere(1, sent).record.warnings
    assert any("differ from those in the process" in text for text in warnings) == (
        channel_there == 2
    )


def test_a_loaders_dataset_that_was_edited_in_place_is_new_data(workspace):
    data, settings = dataset(), SETTINGS | {"windowing.size": 12}
    assert runner.run(settings, dataset=lambda: data).metrics["accuracy"] > 0.95
    for recording in data.recordings:
        recording.signal[:, 0] = recording.signal[::-1, 1]
    assert runner.run(settings, dataset=lambda: data).metrics["accuracy"] < 0.6


def test_the_masked_samples_of_a_recording_are_missing():
    signal = np.ma.array([60, 0, 62], mask=[False, True, False])
    values = runner.Recording("a", "a", signal, 1.0, ("hr",)).signal
    np.testing.assert_array_equal(values[:, 0], [60, np.nan, 62])
