"""What an earlier release stored must open whole, and predict as it did."""

import io
import json
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
from sklearn.metrics import accuracy_score

import runner
from runner.storage.files import read_json
from runner.storage.model_folder import FORMAT_VERSION
from runner.storage.tables import read_table, write_table
from tests.released.write import CASES, new_data

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("error:runner.* has moved to:DeprecationWarning")

MODELS = sorted(path.parent for path in HERE.glob("format_*/*/expected.csv"))
SEALED_RUN = HERE / "format_2_1dd02cd" / "sealed_run"
NEWEST = f"format_{FORMAT_VERSION}"


def fitted_by_scikit_learn(model):
    """Its fitted objects, whose state another version may not understand."""
    found = []

    class Finder(pickle.Pickler):
        def persistent_id(self, value):
            if type(value).__module__.startswith("sklearn.") and hasattr(value, "n_features_in_"):
                found.append(value)

    Finder(io.BytesIO()).dump(model)
    return found


def test_each_kind_of_model_is_kept():
    assert len([folder for folder in MODELS if folder.parent.name == "format_1"]) == 13
    newest = {folder.name: folder for folder in MODELS if folder.parent.name == NEWEST}
    assert newest.keys() == CASES.keys()
    assert all(read_json(folder / "model" / "model.json")["probes"] for folder in newest.values())


@pytest.mark.filterwarnings("error::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("folder", MODELS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_a_released_model_predicts_as_it_did(folder, tmp_path):
    data = new_data(json.loads((folder / "dataset.json").read_text()))
    model = runner.load_model(folder / "model")
    assert not model.changed and not fitted_by_scikit_learn(model)
    write_table(model.predict(data).head(30), tmp_path / "now.csv")
    expected = read_table(folder / "expected.csv")
    found = read_table(tmp_path / "now.csv")[expected.columns]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("folder", sorted(HERE.glob("format_*/sweep")), ids=lambda f: f.parent.name)
def test_a_released_sweep_opens_and_compares(folder, tmp_path):
    sweep = runner.load_sweep(shutil.copytree(folder, tmp_path / "sweep"))
    assert [job.settings for job in sweep.jobs] == [{"model.C": 1}, {"model.C": 2}]
    for job, accuracy in zip(sweep.jobs, sweep.summary["accuracy"], strict=True):
        table = job.run.predictions
        assert accuracy_score(table["truth"], table["predicted"]) == pytest.approx(accuracy)
        assert job.run.config["model"]["C"] == job.settings["model.C"] and len(job.run.folds) == 9
    assert runner.compare(sweep).pairs()["subjects"].tolist() == [3]


def test_a_released_seal_opens_with_the_same_answers_and_keeps_its_count(workspace):
    folder = shutil.copytree(SEALED_RUN, workspace / "run", ignore=shutil.ignore_patterns("sealed"))
    opened = runner.unseal(folder)
    pd.testing.assert_frame_equal(
        opened.predictions, runner.load_run(SEALED_RUN / "sealed").predictions, atol=1e-3
    )
    assert "opened 2 times, always with these settings" in opened.record.warnings[0]


def test_a_released_run_is_repeated_and_compared_with_a_new_one(workspace):
    old = runner.load_run(shutil.copytree(SEALED_RUN, workspace / "run"))
    again = runner.rerun(old, output_dir=workspace / "again")
    assert again.record.identity == old.record.identity
    assert again.metrics["accuracy"] == old.metrics["accuracy"]
    new = runner.rerun(old, "model.C=0.01", output_dir=workspace / "new")
    assert runner.compare(old, new).pairs()["subjects"].tolist() == [4]
