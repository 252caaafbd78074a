"""Each way of giving the value that is to be predicted."""

import numpy as np
import pandas as pd
import pytest

import runner
from runner.experiment.targets.choice import target_of
from runner.experiment.targets.class_checks import advice_on_ordered_scale, require_classes
from tests.support.commands import call
from tests.support.value_studies import plan_of

TIME = np.arange(0, 30, 0.25)
SIGNAL = pd.DataFrame({"time": TIME, "ppg": np.sin(5 * TIME)})
WINDOWS = ["windowing.size=10s", "windowing.stride=10s"]


def truths(*overrides):
    """The channels that the model sees, and the truth of each window."""
    plan = plan_of("target=value", "dataset=folder", "dataset.path=study", *WINDOWS, *overrides)
    samples, _ = plan.pipeline.samples(target_of(plan.pipeline).prepared(plan.loader.load()))
    return next(iter(samples.recordings.values())).channels, samples.truth


@pytest.fixture
def write(workspace):
    def write(name, table, **options):
        for subject in ("ann", "bob"):
            (workspace / "study" / subject).mkdir(parents=True, exist_ok=True)
            table.to_csv(workspace / "study" / subject / name, index=False, **options)

    return write


@pytest.mark.parametrize("dialect", [{}, {"sep": ";", "decimal": ","}])
def test_a_column_gives_each_window_its_mean(write, dialect):
    write("a.csv", SIGNAL.assign(vo2=TIME + 0.5), **dialect)
    channels, truth = truths("dataset.columns.label=vo2")
    assert channels == ("ppg",) and truth.tolist() == [5.375, 15.375, 25.375] * 2


def test_a_column_that_is_filled_once_a_second_with_a_code_for_missing(write):
    rates = np.where(TIME % 1 == 0, np.where(TIME < 17, 60 + TIME, -1), np.nan)
    write("a.csv", SIGNAL.assign(hr=rates))
    channels, truth = truths("dataset.columns.label=hr", "dataset.missing_labels=[-1]")
    assert channels == ("ppg",)
    np.testing.assert_array_equal(truth, [64.5, 73, np.nan] * 2)


@pytest.mark.parametrize("name", ["hr", "resp_rate", "glucose"])
def test_a_reference_in_a_file_of_its_own_at_its_own_rate(write, name):
    write("ppg.csv", SIGNAL)
    write(f"{name}.csv", pd.DataFrame({"time": range(30), name: np.repeat([60.0, 70, 80], 10)}))
    channels, truth = truths(f"dataset.columns.label={name}")
    assert channels == ("ppg",) and truth == pytest.approx([60, 70, 80] * 2, abs=0.5)


def test_a_reference_channel_of_a_wfdb_record(workspace):
    import wfdb

    for subject in ("ann", "bob"):
        (folder := workspace / "study" / subject).mkdir(parents=True)
        time = np.arange(0, 30, 0.02)
        signals = np.c_[np.sin(5 * time), np.cos(7 * time), 90 + 3 * (time // 10)]
        names = {"units": ["mV", "NU", "%"], "sig_name": ["II", "PLETH", "SpO2"]}
        wfdb.wrsamp("night", 50, p_signal=signals, fmt=["16"] * 3, write_dir=str(folder), **names)
    channels, truth = truths("dataset.columns.label=SpO2", "dataset.columns.signals=all")
    assert len(channels) == 2 and truth == pytest.approx([90, 93, 96] * 2, abs=0.01)


@pytest.mark.parametrize("setting", ["dataset.columns.label", "dataset.label_columns.label"])
@pytest.mark.parametrize("table", ["study/labels.csv", "scores.csv"])
def test_a_value_for_each_subject_in_a_labels_table(write, setting, table):
    write("a.csv", SIGNAL)
    facts = {"subject": ["ann", "bob"], "diagnosis": ["pd", "control"], "speed": [0.9, 1.25]}
    pd.DataFrame(facts).to_csv(table, index=False)
    assert truths(f"{setting}=speed", *[f"dataset.labels={table}"] * ("/" not in table))[
        1
    ].tolist() == [*[0.9] * 3, *[1.25] * 3]


def test_intervals_with_the_levels_of_a_scale(write):
    write("a.csv", SIGNAL)
    rows = [(name, 0, 15, "None") for name in ("ann", "bob")] + [("ann", 15, 30, "severe")]
    table = pd.DataFrame(rows, columns=["subject", "start", "end", "label"])
    table.to_csv("study/labels.csv", index=False)
    _, truth = truths("target.levels=[none,mild,severe]")
    np.testing.assert_array_equal(truth, [0, 1, 2, 0, 0, np.nan])
    with pytest.raises(runner.DataError, match="label severe, which is not among"):
        truths("target.levels=[none,mild]")
    with pytest.raises(runner.DataError, match=r"needs numbers, but .* has the label None, severe"):
        truths()


def test_a_name_that_fits_nothing_is_refused(write):
    write("a.csv", SIGNAL.assign(vo2=TIME))
    with pytest.raises(runner.DataError, match="label=vo3 names no column"):
        truths("dataset.columns.label=vo3")


def labelled(labels, subjects):
    return runner.Dataset.from_arrays(np.zeros((len(labels), 20, 1)), labels, subjects, rate=1)


def test_labels_that_look_like_a_scale_or_a_measurement_point_to_the_target():
    scores = [13, 14, 17, 18, 19, 20, 24, 25, 26, 27, 28, 29] * 2
    assert "use target=value" in advice_on_ordered_scale(labelled(scores, range(24)))
    words = labelled(["Severe", "none", "mild"], range(3))
    assert "target.levels=[none,mild,Severe]" in advice_on_ordered_scale(words)
    activities = labelled([1, 2, 3, 4, 5, 6] * 2, [1] * 6 + [2] * 6)
    assert not advice_on_ordered_scale(activities)
    with pytest.raises(runner.DataError, match="add target=value"):
        require_classes(labelled(np.linspace(0.5, 1.5, 30), range(30)))


def test_inspect_shows_the_values(write, capsys):
    write("a.csv", SIGNAL.assign(vo2=TIME))
    words = "inspect", "input=study", "target=value", "dataset.columns.label=vo2"
    status, printed, _ = call(capsys, *words)
    assert status == 0 and "There are no labels" not in printed
    assert "value 240 2 0 14.875 29.75" in " ".join(printed.split())
