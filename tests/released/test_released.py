"""What an earlier release stored must open whole, and predict as it did."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from sklearn.metrics import accuracy_score

import runner
from runner.storage.tables import read_table, write_table
from tests.released.write import new_data

HERE = Path(__file__).parent
MODELS = sorted(path.parent for path in HERE.glob("format_*/*/expected.csv"))


def test_each_kind_of_model_is_kept():
    assert len(MODELS) >= 13


@pytest.mark.parametrize("folder", MODELS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_a_released_model_predicts_as_it_did(folder, tmp_path):
    data = new_data(json.loads((folder / "dataset.json").read_text()))
    write_table(runner.load_model(folder / "model").predict(data).head(30), tmp_path / "now.csv")
    expected = read_table(folder / "expected.csv")
    found = read_table(tmp_path / "now.csv")[expected.columns]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("folder", HERE.glob("format_*/sweep"), ids=lambda f: f.parent.name)
def test_a_released_sweep_opens_and_compares(folder, tmp_path):
    sweep = runner.load_sweep(shutil.copytree(folder, tmp_path / "sweep"))
    assert [job.settings for job in sweep.jobs] == [{"model.C": 1}, {"model.C": 2}]
    for job, accuracy in zip(sweep.jobs, sweep.summary["accuracy"], strict=True):
        table = job.run.predictions
        assert accuracy_score(table["truth"], table["predicted"]) == pytest.approx(accuracy)
        assert job.run.config["model"]["C"] == job.settings["model.C"] and len(job.run.folds) == 9
    assert runner.compare(sweep).pairs()["subjects"].tolist() == [3]
