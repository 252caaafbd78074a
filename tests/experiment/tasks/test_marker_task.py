"""From a user's WFDB records to a saved model, and from that to intervals and annotations."""

from dataclasses import replace

import numpy as np
import pytest

import runner
from runner.core.dataset import Dataset
from runner.core.text import safe_name
from runner.core.wave_marks import MARKERS
from runner.datasets.simulated_ecg import SimulatedEcg
from runner.readers.clinical.wfdb_marks import read_wave_marks
from runner.storage.tables import read_table
from tests.support.ecg import excerpt, simulate, with_leads, write_record


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ecg")
    (folder / "records").mkdir()
    for recording in SimulatedEcg(n_subjects=6, morphologies=("normal",)).load().recordings:
        write_record(folder / "records", with_leads(recording, ["II", "V5"]), ["ii", "v5"])
    return runner.run(
        *("experiment=ecg/adaptation", "model.n_chains=2", "validation.n_folds=2"),
        *("dataset=folder", f"dataset.path={folder / 'records'}", "save_model=true"),
        *("n_jobs=1", "tracking.enabled=false", "cache.enabled=false"),
        f"output_dir={folder / 'run'}",
    )


def test_trains_and_scores_on_a_folder_of_marked_records(run):
    columns = ["subject", "recording", "beat", "fold", "marker", "truth_s", "predicted_s"]
    assert list(run.predictions)[:7] == columns
    errors = (run.predictions["predicted_s"] - run.predictions["truth_s"]).abs()
    assert run.metrics["mean_absolute_error_ms"] == pytest.approx(1000 * errors.mean())
    assert run.metrics["mean_absolute_error_ms"] < 6
    assert run.metrics["sensitivity"] > 0.98


def test_adaptation_is_compared_with_none(run):
    table = read_table(run.folder / "tables" / "adaptation.csv")
    change = table["mean_absolute_error_ms"] - table["mean_absolute_error_ms"][0]
    assert table["marked_beats"].tolist() == [0, 1, 2, 4]
    assert change[1:].between(table["change_low"][1:], table["change_high"][1:]).all()
    assert change[3] < 0


def test_export_writes_intervals_and_annotations_that_read_back(run, tmp_path):
    person = simulate()
    person = excerpt(person, person.marks["qrs_onset"][0] - 0.03, 9.0)
    flat = replace(person, name="flat", signal=0 * person.signal)
    dataset = Dataset("new", (replace(person, name="../=1+1").blind(), flat.blind()))
    model = runner.load_model(run.folder)
    table, plot, folder = model.task.export(model.predict(dataset), dataset, tmp_path / "out.csv")

    beats = read_table(table)
    assert set(beats["recording"]) == {"../=1+1"}
    qt = 1000 * (person.marks["t_offset"] - person.marks["qrs_onset"])
    assert beats["qt_ms"].mean() == pytest.approx(qt.mean(), abs=10)
    assert plot.read_bytes().startswith(b"\x89PNG")
    marks = read_wave_marks(folder / safe_name("../=1+1"), [], person.rate, "seg")
    written = beats[[f"{marker}_s" for marker in MARKERS]]
    np.testing.assert_allclose(marks[list(MARKERS)], written, atol=0.0011)


def test_export_of_a_recording_without_beats(run, tmp_path):
    dataset = Dataset("new", (replace(simulate().blind(), signal=np.zeros((900, 12))),))
    model = runner.load_model(run.folder)
    table, _ = model.task.export(model.predict(dataset), dataset, tmp_path / "out.csv")
    assert read_table(table).empty
