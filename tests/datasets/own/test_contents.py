"""A table's contents count for more than its names, and advice leads to a right reading."""

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.datasets.table import Table, dataset_from_frame

COUNTS = np.random.default_rng(0).integers(0, 900, 60)
MINUTES = pd.date_range("2024-03-17 10:00", periods=60, freq="min")
EPOCHS = pd.DataFrame({"Line": range(1, 61), "Time": MINUTES, "Activity": COUNTS})


def load(root, files, **settings):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text if isinstance(text, str) else text.to_csv(index=False))
    return Table(path=str(root), **settings).load()


@pytest.mark.parametrize("counts", [COUNTS, COUNTS * (COUNTS > 600), COUNTS / 1000])
def test_activity_counts_are_a_signal(counts):
    dataset = dataset_from_frame(EPOCHS.assign(Activity=counts))
    assert (dataset.classes, dataset.recordings[0].channels) == ((), ("activity",))
    np.testing.assert_array_equal(dataset.recordings[0].signal[:, 0], counts)


@pytest.mark.parametrize("name", ["activity", "gesture", "stage", "Sleep stage"])
@pytest.mark.parametrize("codes", [np.arange(60) % 30, np.arange(60) // 10 * 20])
def test_numbered_classes_are_labels(name, codes):
    dataset = dataset_from_frame(pd.DataFrame({"time": MINUTES, "hr": 60, name: codes}))
    assert dataset.classes == tuple(map(str, np.unique(codes)))


@pytest.mark.parametrize(("n_rows", "settings"), [(3, {}), (150, {}), (400, {"header_row": 403})])
def test_a_summary_above_the_data_is_passed_over(tmp_path, n_rows, settings):
    summary = "Type,Start Date,End Date,Duration\n" + "REST,2024-03-17,2024-03-17,40\n" * n_rows
    dataset = load(tmp_path, {"a.csv": f"{summary}\n{EPOCHS.to_csv(index=False)}"}, **settings)
    np.testing.assert_array_equal(dataset.recordings[0].signal[:, 0], COUNTS)


def test_a_second_table_of_the_same_signals_does_not_hide_the_first(tmp_path):
    first, second = EPOCHS[:20], EPOCHS[20:][["Activity", "Time", "Line"]]
    with pytest.raises(DataError):
        load(tmp_path, {"a.csv": first.to_csv(index=False) + second.to_csv(index=False)})


@pytest.mark.parametrize("title", ["Report\n", "# Exported: today\n# Source: a strap\n"])
def test_a_single_column_may_have_a_title(tmp_path, title):
    dataset = load(tmp_path, {"a.csv": title + "rr\n" + "1000\n" * 30})
    assert set(dataset.recordings[0].signal[:, 0]) == {60}


@pytest.mark.parametrize(("key", "names"), [("number", ["c_1", "c_2", "d_1"]), ("id", list("123"))])
def test_a_table_of_subjects_is_no_signal_and_can_give_the_labels(tmp_path, key, names):
    files = {f"{name}.csv": EPOCHS for name in names}
    files["scores.csv"] = pd.DataFrame({key: names, "hr": [61, 72, 80], "mood": list("aab")})
    dataset = load(tmp_path, files)
    assert dataset.subjects == names
    assert any("name it in dataset.labels" in note for note in dataset.notes)
    columns = {"subject": key, "label": "mood"}
    labelled = load(tmp_path, {}, labels="scores.csv", label_columns=columns)
    assert [recording.label for recording in labelled.recordings] == list("aab")


@pytest.mark.parametrize(
    ("names", "n_subjects", "warns"),
    [
        ("S01R01 S01R02 S02R01", 2, False),
        ("p1_trial1 p1_run-2 p2T1", 2, False),
        ("G1S01 G1S02 G2S03", 3, True),
        ("subjecta-calm-1 subjecta-tense-2 subjectb-calm-1", 3, True),
    ],
)
def test_a_person_and_a_run_in_one_name(tmp_path, names, n_subjects, warns):
    dataset = load(tmp_path, {f"{name}.csv": "time,hr\n0,60\n1,61\n" for name in names.split()})
    assert len(dataset.subjects) == n_subjects
    assert any("look like one person" in caveat for caveat in dataset.caveats) == warns


@pytest.mark.parametrize("header", [False, True])
def test_windows_in_rows_are_refused_and_the_advice_reads_them(tmp_path, header):
    windows = np.sin(np.arange(64) / 9 + np.arange(6)[:, None] * 2).round(4)
    text = pd.DataFrame(windows).add_prefix("t").to_csv(index=False, header=header)
    with pytest.raises(DataError, match=r"each row seems to be a window.*`recording`"):
        load(tmp_path, {"x.csv": text, "y.csv": "1\n2\n" * 3}, rate=50)
    stacked = pd.DataFrame({"recording": np.arange(6).repeat(64), "acc_x": windows.ravel()})
    dataset = load(tmp_path, {"x.csv": stacked}, rate=50)
    np.testing.assert_array_equal([one.signal[:, 0] for one in dataset.recordings], windows)


def test_many_numbered_channels_are_no_windows():
    channels = np.sin(np.arange(200)[:, None] / 9 + np.arange(64) * 2)
    (recording,) = dataset_from_frame(pd.DataFrame(channels).add_prefix("ch"), rate=50).recordings
    np.testing.assert_array_equal(recording.signal, channels)


def test_labels_and_signals_may_number_their_days(tmp_path):
    times = pd.date_range("2024-01-01 23:50", periods=20, freq="min")
    signal = pd.DataFrame({"day": times.day, "time": times.time, "hr": 60})
    labels = "Activity,Start,End,Day\na,23:52,00:01,1\nb,00:02,00:08,2\n"
    beats = "ibi_s,day,time\n" + "".join(f"1.0,1,23:51:{i:02}\n" for i in range(20))
    files = {"p/watch.csv": signal, "p/rr.csv": beats, "p/labels.csv": labels}
    dataset = load(tmp_path, files, time_unit="min")
    found = [one.labels.add_categories("-").fillna("-") for one in dataset.recordings]
    assert list(map("".join, found)) == ["--aaaaaaaa", "a-bbbbbb--"]
