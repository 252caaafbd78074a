"""From a user's WFDB records to a saved model, and from that to intervals and annotations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import runner
from runner.cardiology.wave_marks import MARKERS
from runner.core.dataset import Dataset
from runner.datasets.simulated_ecg import SimulatedEcg
from runner.readers.clinical.wfdb_marks import read_wave_marks
from runner.storage.tables import read_table
from runner.utilities.text import safe_name
from tests.support.commands import call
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


def predict(capsys, run, path, output, *words):
    return call(
        capsys, "predict", f"model={run.folder}", f"input={path}", f"output={output}", *words
    )


def test_predict_sums_up_each_recording_and_names_what_it_left_out(run, tmp_path, capsys):
    person = simulate(duration_s=30, beats_per_minute=75, pr_ms=170, qt_ms=380)
    person = with_leads(person, ["II", "V5"])
    person.signal[5000:10000] = 0
    write_record(tmp_path, person, [])
    status, out, err = predict(capsys, run, tmp_path / f"{person.name}.hea", tmp_path / "p.csv")

    assert status == 0 and "qtc_ms" in out
    ((_, start, end),) = read_table(tmp_path / "p_unmeasured.csv").to_numpy()
    assert 9 < start <= 10.1 and 19.9 <= end < 21
    assert f"no beat was measured in {start:.0f} to {end:.0f} s" in err
    summary = read_table(tmp_path / "p_summary.csv").iloc[0]
    found = summary[["beats_per_minute", "pr_ms", "qt_ms", "qtc_ms"]].astype(float)
    np.testing.assert_allclose(found, [75, 170, 380, 380 / 0.8 ** (1 / 3)], rtol=0.05)
    assert summary["unmeasured_s"] == pytest.approx(end - start, abs=0.02)


@pytest.fixture
def predicted(run, tmp_path, capsys):
    """A record, and the intervals that were found in it."""
    person = with_leads(simulate(), ["II", "V5"])
    write_record(tmp_path, person, [])
    predict(capsys, run, tmp_path / f"{person.name}.hea", tmp_path / "p.csv")
    return tmp_path / f"{person.name}.hea", read_table(tmp_path / "p_intervals.csv")


SAVED_AS = {
    "marks.csv": lambda rows, path: rows.to_csv(path, index=False),
    "european.csv": lambda rows, path: rows.to_csv(
        path, index=False, sep=";", decimal=",", encoding="utf-8-sig"
    ),
    "marks.xlsx": lambda rows, path: rows.to_excel(path, index=False),
    "bare.csv": lambda rows, path: rows[["qrs_onset_s", "t_offset_s"]].to_csv(path, index=False),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_corrected_beats_move_the_others(run, predicted, name, tmp_path, capsys):
    record, before = predicted
    SAVED_AS[name](before[1:5].assign(t_offset_s=before["t_offset_s"] + 0.03), tmp_path / name)
    status, _, err = predict(capsys, run, record, tmp_path / "q.csv", f"adapt={tmp_path / name}")
    assert status == 0, err
    change = (read_table(tmp_path / "q_intervals.csv")[["qt_ms", "qrs_ms"]] - before)[5:-1]
    assert change["qt_ms"].between(15, 45).all() and change["qrs_ms"].abs().max() < 5


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows.assign(recording="other"), "are of recording other"),
        (lambda rows: rows.assign(t_offset_s=1000 * rows["t_offset_s"]), "not one beat's"),
        (lambda rows: rows.assign(t_offset_s="late"), "'late'"),
        (lambda rows: pd.DataFrame({"qt": [400], "pr": [160]}), "some of the columns"),
    ],
)
def test_marks_that_cannot_be_meant_are_refused(run, predicted, spoil, cause, tmp_path, capsys):
    record, before = predicted
    spoil(before[1:3]).to_csv(tmp_path / "m.csv", index=False)
    status, _, err = predict(capsys, run, record, tmp_path / "q.csv", f"adapt={tmp_path / 'm.csv'}")
    assert status == 2 and cause in err


def test_corrections_are_not_overwritten(run, predicted, tmp_path, capsys):
    marks = f"adapt={tmp_path / 'p_intervals.csv'}"
    status, _, err = predict(capsys, run, predicted[0], tmp_path / "p.csv", marks)
    assert status == 2 and "would overwrite the marks" in err


def test_a_marked_record_adapts_the_model_for_a_later_one(run):
    model, person = runner.load_model(run.folder), with_leads(simulate(), ["II", "V5"])
    marked = replace(person, marks=person.marks.assign(p_onset=person.marks["p_onset"] - 0.02))
    later = Dataset("later", (replace(person, name="later").blind(),))
    plain, own = (
        model.predict(later, adapt=adapt).query("marker == 'p_onset'")["predicted_s"].mean()
        for adapt in (None, Dataset("marked", (marked,)))
    )
    assert plain - own == pytest.approx(0.02, abs=0.008)
