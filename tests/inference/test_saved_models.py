import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.datasets.simulated_hr import SimulatedHeartRate
from runner.storage.model_folder import read_model, write_model
from tests.support.builders import recording
from tests.support.commands import PLUGINS, QUICK, call

pytestmark = pytest.mark.usefixtures("workspace")
PEOPLE = SimulatedHeartRate(n_subjects=5, dropouts=0).load().recordings


@pytest.fixture
def run(workspace):
    return runner.run(QUICK, "dataset.dropouts=0", normalization="subject", save_model=True)


@pytest.fixture
def newcomer():
    person = PEOPLE[4]
    return pd.DataFrame(
        {"time": range(len(person)), "BPM": person.signal[:, 0], "label": person.labels}
    )


def test_predict_gives_a_new_person_what_their_fold_would(run, newcomer, capsys):
    newcomer.assign(label=newcomer["label"].str.upper()).to_csv("new.csv", index=False)
    assert (
        call(capsys, "predict", f"model={run.folder}", "input=new.csv", "output=out/p.csv")[0] == 0
    )
    five = runner.run(QUICK, "dataset.dropouts=0", "dataset.n_subjects=5", normalization="subject")
    expected = five.predictions.query("subject == 'sim05'").reset_index(drop=True)
    found = pd.read_csv("out/p.csv")
    assert list(found) == list(expected) and Path("out/p.png").stat().st_size > 1000
    same = list(expected.columns.drop(["subject", "recording", "fold"]))
    pd.testing.assert_frame_equal(found[same], expected[same], check_dtype=False)


def test_without_labels_or_clock_and_at_another_rate(run, newcomer):
    model = runner.load_model(run)
    expected = model.predict(newcomer)["predicted"]
    bare = model.predict(newcomer[["BPM"]], rate=1)
    assert bare["truth"].isna().all() and bare["predicted"].equals(expected)
    faster = pd.DataFrame(
        {"time": np.arange(2 * len(newcomer)) / 2, "hr": newcomer["BPM"].repeat(2).to_numpy()}
    )
    assert model.predict(faster)["predicted"].equals(expected)


def test_a_missing_channel_is_named(run):
    with pytest.raises(DataError, match=r"needs channel hr, but .* has only eda"):
        runner.load_model(run).predict(Dataset("d", [replace(PEOPLE[0], channels=("eda",))]))


def test_other_channels_are_passed_over(run):
    model, signal = runner.load_model(run), PEOPLE[4].signal
    both = recording(np.hstack([0 * signal, signal]), channels=("eda", "HR"))
    assert model.predict(Dataset("d", [both])).equals(
        model.predict(Dataset("d", [recording(signal[:, 0])]))
    )


def test_predict_never_writes_over_its_input(run, newcomer, capsys):
    newcomer.to_csv("new.csv", index=False)
    status, _, err = call(
        capsys, "predict", f"model={run.folder}", "input=new.csv", "output=new.csv"
    )
    assert status == 2 and "part of the input" in err


def test_a_run_without_a_model_says_how_to_get_one():
    with pytest.raises(DataError, match="save_model=true"):
        runner.load_model(runner.run(QUICK))


def test_a_newer_format_and_a_damaged_file_are_refused(run):
    (run.folder / "model" / "pipeline.skops").write_bytes(b"PK")
    with pytest.raises(DataError, match="damaged"):
        runner.load_model(run)
    (run.folder / "model" / "model.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(DataError, match="Upgrade"):
        runner.load_model(run)


def test_foreign_code_is_loaded_only_on_trust(workspace, newcomer):
    plugged = runner.run(QUICK, model="centroids", save_model=True, config_dir=PLUGINS)
    with pytest.raises(DataError, match=r"trust=\[lab_plugins\]"):
        runner.load_model(plugged)
    assert len(runner.load_model(plugged, trust=["lab_plugins"]).predict(newcomer))
    write_model(workspace / "odd", {"estimator": json.dumps}, {})
    with pytest.raises(DataError, match=r"json\.dumps"):
        read_model(workspace / "odd")


def test_new_files_inherit_the_code_for_missing_values(newcomer, capsys):
    newcomer.loc[::7, "BPM"] = 999
    other = newcomer.assign(subject="b", BPM=newcomer["BPM"].to_numpy()[::-1])
    pd.concat([newcomer.assign(subject="a"), other]).to_csv("t.csv", index=False)
    overrides = ["dataset=table", "dataset.path=t.csv", "dataset.missing=[999]", *QUICK[:2]]
    runner.run(overrides, save_model=True, output_dir="r")
    assert call(capsys, "predict", "model=r", "input=t.csv", "output=p.csv")[0] == 0
    clean = runner.load_model("r").predict(newcomer.replace({"BPM": {999: np.nan}}))
    assert (
        pd.read_csv("p.csv").query("subject == 'a'")["predicted"].tolist()
        == clean["predicted"].tolist()
    )


def test_unfamiliar_data_draws_a_warning(run, newcomer, caplog):
    model = runner.load_model(run)
    model.predict(newcomer)
    assert "warning" not in caplog.text
    model.predict(newcomer.head(150).assign(BPM=400))
    assert "runs from 400 to 400" in caplog.text and "can be quite wrong" in caplog.text
    with pytest.raises(DataError, match="no values"):
        model.predict(Dataset("d", [recording([np.nan] * 99)]))


def test_a_model_is_added_to_a_finished_run_without_touching_it():
    first = runner.run(QUICK)
    (first.folder / "figures" / "mine.txt").touch()
    written = (first.folder / "predictions.csv").stat().st_mtime_ns
    assert runner.load_model(runner.run(QUICK, save_model=True)).classes == tuple(first.classes)
    assert (first.folder / "predictions.csv").stat().st_mtime_ns == written
    assert (first.folder / "figures" / "mine.txt").exists()


def test_slower_data_draws_a_warning(run, newcomer, caplog):
    model = runner.load_model(run)
    model.predict(newcomer)
    assert "learned from" not in caplog.text
    model.predict(newcomer[::5])
    assert "learned from 1 Hz" in caplog.text and "only 0.2 Hz" in caplog.text
    advice = re.findall(r"preprocessing\S*=\S*\w", caplog.text)
    slower = runner.run(QUICK, *advice, "windowing.size=16", save_model=True)
    caplog.clear()
    runner.load_model(slower).predict(newcomer[::5])
    assert "learned from" not in caplog.text


def test_stated_units_are_converted_to_those_of_training():
    time = np.tile(np.arange(600), 3)
    walks = time // 200 % 2
    values = np.random.default_rng(0).normal(1 + walks, 0.1)
    rest = pd.DataFrame({"subject": np.repeat(list("abc"), 600), "time (s)": time})
    rest["label"] = np.where(walks, "walk", "sit")

    def table(unit, size):
        return rest.assign(**{f"acc_x ({unit})": values * size})

    def trained(unit):
        settings = {"model": "lda", "n_jobs": 1, "save_model": True, "output_dir": "run"}
        table(unit, 1).to_csv("t.csv", index=False)
        return runner.load_model(runner.run("dataset=table", "dataset.path=t.csv", **settings))

    model = trained("g")
    expected = model.predict(table("g", 1))
    assert set(expected["predicted"]) == {"sit", "walk"}
    pd.testing.assert_frame_equal(model.predict(table("m/s^2", 9.80665)), expected, atol=1e-4)
    with pytest.raises(DataError, match="gives acc_x in mV, but the model learned it in g"):
        model.predict(table("mV", 1))
    # A corrected header must reach the model, though no number has changed.
    pd.testing.assert_frame_equal(trained("mg").predict(table("g", 0.001)), expected, atol=1e-4)
