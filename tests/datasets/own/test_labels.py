"""Labels from a second table."""

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.datasets.table import Table, dataset_from_frame
from tests.support.own_files import stamped, write

EXPECTED = [None, None, "sit", "sit", "sit", "run", "run", "run", None, None, None, None]
D = "2024-03-13"


@pytest.fixture
def load(tmp_path):
    def load(labels, suffix="", **settings):
        rows = "".join(f"007,{time}{suffix},{value}\n" for time, value in stamped())
        path = write(tmp_path / "signal.csv", "subject,time,hr\n" + rows)
        return Table(path=path, labels=write(tmp_path / "diary.csv", labels), **settings).load()

    return load


def labels_of(recording):
    return [None if pd.isna(label) else label for label in recording.labels]


def intervals(times, subject="007", header="subject,start,end,label"):
    a, b, c = times
    return f"{header}\n{subject},{a},{b},sit\n{subject},{b},{c},run\n"


LOCAL = [f"{D} 10:00:0{s}" for s in (2, 5, 8)]


@pytest.mark.parametrize(
    ("labels", "suffix", "settings"),
    [
        (intervals(LOCAL), "", {}),
        (intervals(LOCAL, subject="7"), "", {}),
        (intervals(LOCAL, header="Participant,From,To,Activity"), "", {}),
        (intervals(LOCAL).partition("\n")[2], "", {}),
        (
            intervals(LOCAL, header="a,b,c,d"),
            "",
            {"label_columns": dict(zip(("subject", "start", "end", "label"), "abcd", strict=True))},
        ),
        (intervals([2, 5, 8]), "", {}),
        (intervals([2000, 5000, 8000], header="subject,start_ms,end_ms,label"), "", {}),
        (intervals(["0:00:02", "0:00:05", "0:00:08"]), "", {}),
        (intervals(["10:00:02", "10:00:05", "10:00:08"]), "", {}),
        (f"date,start,duration,label\n{D},10:00:02,3,sit\n{D},10:00:05,3,run\n", "", {}),
        (intervals(LOCAL), "+01:00", {}),
        (intervals([f"{D}T09:00:0{s}Z" for s in (2, 5, 8)]), "+01:00", {}),
        (intervals([1710324002, 1710324005, 1710324008]), "Z", {}),
        (intervals([f"{D} 11:00:0{s}" for s in (2, 5, 8)]), "Z", {"timezone": "Europe/Berlin"}),
    ],
)
def test_intervals_in_any_spelling(load, labels, suffix, settings):
    dataset = load(labels, suffix, **settings)
    assert labels_of(dataset.recordings[0]) == EXPECTED
    assert (dataset.subjects, dataset.notes) == (["007"], ())


@pytest.mark.parametrize(
    ("labels", "suffix", "problem"),
    [
        (intervals(LOCAL), "Z", "dataset.timezone"),
        (intervals(LOCAL, subject="Ana"), "", "it lists Ana, but the subjects are 007"),
        (intervals(LOCAL[::-1]), "", "line 2, column 'end'.*before it starts"),
        (intervals([LOCAL[0], LOCAL[1], "soon"]), "", "line 3, column 'end': 'soon'"),
        (intervals([500, 600, 700]), "", "No interval"),
        ("subject,start,label\n007,2,sit\n", "", "no end column"),
        ("subject,label\n007,sit\n007,run\n", "", "several labels"),
    ],
)
def test_labels_that_cannot_be_placed_are_refused(load, labels, suffix, problem):
    with pytest.raises(DataError, match=problem):
        load(labels, suffix)


def test_unusable_label_rows_are_counted(load):
    dataset = load(intervals([2, 5, 8]) + "007,7,9,sit\n007,90,99,sit\n007,1,2,\n008,1,2,sit\n")
    assert labels_of(dataset.recordings[0])[6:10] == ["run", None, "sit", None]
    assert dataset.notes == (
        "Label intervals that meet no sample: 1.",
        "Label rows dropped for having no label, start or end: 1.",
        "Label rows for data that is not there (008): 1.",
        "Samples left unlabelled where intervals overlap: 1.",
    )


def test_the_labels_table_is_among_the_files_that_key_the_cache(tmp_path):
    signal, diary = write(tmp_path / "a" / "s.csv", ""), write(tmp_path / "diary.csv", "")
    assert [str(path) for path in Table(path=signal, labels=diary).files()] == [signal, diary]


@pytest.mark.parametrize("seed", range(5))
def test_random_intervals_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    start = rng.integers(0, 400, 12) / 4
    spans = pd.DataFrame(
        {"start": start, "end": start + rng.uniform(0, 15, 12), "label": rng.choice([*"abc"], 12)}
    )
    frame = pd.DataFrame({"eda": rng.random(400)})
    (recording,) = dataset_from_frame(frame, rate=4, labels=spans).recordings
    covering = [{n for a, b, n in spans.to_numpy() if a <= i / 4 < b} for i in range(400)]
    assert labels_of(recording) == [names.pop() if len(names) == 1 else None for names in covering]


def test_sample_numbers_are_taken_for_seconds_only_at_one_hertz(load):
    labels = intervals([2, 5, 8], header="subject,start_sample,end_sample,label")
    columns = {"start": "start_sample", "end": "end_sample"}
    assert labels_of(load(labels, label_columns=columns).recordings[0]) == EXPECTED
    with pytest.raises(DataError, match="counts samples"):
        load(labels, label_columns=columns, rate=4)
