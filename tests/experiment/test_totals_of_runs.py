"""Totals and `target.merge`, in a run and in `predict`."""

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.errors import ConfigError
from runner.experiment.targets.classes import Classes
from runner.experiment.tasks.classes import WindowTask
from runner.experiment.tasks.totals_report import totals_sections
from tests.support.builders import recording
from tests.support.commands import call

LEVELS = {"W": 80.0, "N1": 50.0, "N2": 50.0, "REM": 65.0}


def night(number):
    """It sleeps 20 + `number` minutes from 23:55, of which 10 in REM, and is awake for 10."""
    stages = pd.Series(np.repeat([*LEVELS, "W"], 6 * np.array([5, 5, 5 + number, 10, 5])))
    hr = stages.map(LEVELS) + np.random.default_rng(number).normal(size=len(stages))
    time = pd.date_range("2024-03-13 23:50", periods=len(stages), freq="10s")
    return pd.DataFrame({"subject": f"s{number}", "time": time, "hr": hr, "label": stages})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sleep")
    words = ["target.merge={NREM:[N1,N2]}", "windowing.size=3", "windowing.stride=3", "model=lda"]
    words += ["n_jobs=1", "tracking.enabled=false", f"cache_dir={folder / 'cache'}"]
    nights = pd.concat(map(night, range(3)))
    return runner.run(*words, dataset=nights, output_dir=str(folder / "run"), save_model=True)


def test_a_run_compares_its_totals_with_the_reference_and_a_baseline(run):
    nights = run.tables["sleep_per_night"]
    assert nights["reference_total_sleep_time_min"].tolist() == [20, 21, 22]
    assert nights["minutes_NREM"].tolist() == [10, 11, 12]
    assert len(run.tables["totals_per_day"]) == 3 * 2 * 3
    row = run.tables["totals_agreement"].set_index("total").loc["total_sleep_time_min"]
    shares, minutes = np.array([20 / 30, 21 / 31, 22 / 32]), np.array([30, 31, 32])
    guesses = minutes * (shares.sum() - shares) / 2
    assert (row["mae"], row["bias"]) == (0, 0)
    assert row["baseline_mae"] == pytest.approx(np.abs(guesses - [20, 21, 22]).mean())
    assert (run.folder / "figures" / "hypnograms.png").exists()
    assert (run.folder / "figures" / "totals_agreement.png").exists()


def test_predict_gives_totals_that_do_not_depend_on_the_labels(run, tmp_path, capsys):
    new = night(4)
    new.loc[:29, "label"] = None
    new.to_csv(tmp_path / "new.csv", index=False)
    words = f"model={run.folder}", f"input={tmp_path / 'new.csv'}", f"output={tmp_path / 'p.csv'}"
    status, out, _ = call(capsys, "predict", *words)
    assert status == 0 and "total_sleep_time_min" in out
    assert (tmp_path / "p_hypnogram.png").exists()
    whole, annotated = (
        pd.read_csv(tmp_path / f"p_sleep_per_night{end}.csv").iloc[0]
        for end in ("", "_with_reference")
    )
    assert whole[["time_in_bed_min", "sleep_onset_latency_min"]].tolist() == [34, 5]
    assert annotated[["time_in_bed_min", "reference_minutes_NREM"]].tolist() == [29, 14]


def test_a_short_protocol_gets_tables_but_no_figures_and_nothing_printed():
    dataset = runner.Dataset("d", [recording(np.zeros(4), "aabb")])
    table = pd.DataFrame({"recording": "a", "start_s": [0, 2], "end_s": [2, 4], "predicted": "a"})
    totals = WindowTask().totals(table.assign(p_a=1.0, p_b=0.0), dataset)
    stand_in = type("Run", (), {"tables": totals.run_tables()})
    (section,) = totals_sections(stand_in, totals)
    assert section.tables and not section.figures
    assert totals.printed(totals.summaries()) is None


def test_merging_renames_codes_and_is_done_once():
    dataset = runner.Dataset("d", [recording(np.zeros(5), "012.5")])
    target = Classes(merge={"wake": (0,), "NREM": (1, 2, 3)})
    merged = target.prepared(dataset)
    assert list(merged.recordings[0].labels.codes) == [0, 1, 1, -1, 2]
    assert merged.classes == ("wake", "NREM", "5") and "The data has no 3." in merged.notes[1]
    assert target.prepared(merged) is merged


@pytest.mark.parametrize(
    ("merge", "message"),
    [
        ({"x": ("a",), "y": ("A",)}, "in both 'x' and 'y'"),
        ({"x": ("a",), "a": ("b",)}, "also merges 'a' into 'x'"),
        ({"x": ("c", "d")}, "no such label"),
        ({"x": ()}, "needs a new name and the classes"),
    ],
)
def test_a_merge_that_is_unclear_is_refused(merge, message):
    with pytest.raises(ConfigError, match=message):
        Classes(merge=merge).prepared(runner.Dataset("d", [recording(np.zeros(2), "ab")]))
