import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runner import DataError, Dataset


@given(st.integers(1, 5), st.integers(1, 4), st.integers(15, 30), st.booleans())
def test_windows_keep_their_values_in_either_order(count, n_channels, size, channels_first):
    values = np.arange(count * size * n_channels, dtype=float).reshape(count, size, n_channels)
    given = values.transpose(0, 2, 1) if channels_first else values
    data = Dataset.from_arrays(given, np.arange(count), np.arange(count) // 2, rate=5)
    assert data.window_size == size
    assert np.array_equal([r.signal for r in data.recordings], values)
    assert [(r.label, r.subject) for r in data.recordings] == [
        (str(n), str(n // 2)) for n in range(count)
    ]


def test_a_signal_is_divided_where_the_subject_changes():
    subjects, labels = np.repeat(["a", "b", "a"], 8), np.tile([1.0, 2.0, np.nan, 1.0], 6)
    data = Dataset.from_arrays(np.arange(24), labels, subjects, rate=2)
    assert [(r.name, r.signal[0, 0]) for r in data.recordings] == [
        ("a/1", 0),
        ("b", 8),
        ("a/2", 16),
    ]
    assert data.classes == ("1", "2") and data.recordings[0].labels.isna().sum() == 2


def test_a_list_holds_recordings_with_a_label_each_or_per_sample():
    signals = [np.zeros((30, 2)), np.zeros((2, 40))]
    whole = Dataset.from_arrays(signals, ["x", "y"], ["a", "b"], rate=1)
    assert [(len(r), r.label) for r in whole.recordings] == [(30, "x"), (40, "y")]
    each = Dataset.from_arrays(signals, [["x"] * 30, ["y"] * 40], ["a", "b"], rate=1)
    assert [len(r.labels) for r in each.recordings] == [30, 40] and each.window_size is None


def test_names_settle_the_axes_and_the_arrays_are_copied():
    values = np.zeros((3, 8, 5))
    data = Dataset.from_arrays(values, None, "a", rate=1, channels=list("abcdefgh"))
    values += 1
    assert data.window_size == 5 and not data.recordings[0].signal.any()
    frame = pd.DataFrame({"hr": [60, 61], "eda": [1, np.inf]})
    (recording,) = Dataset.from_arrays(frame, rate=1).recordings
    assert recording.channels == ("hr", "eda") and np.isnan(recording.signal[1, 1])
    assert Dataset.from_arrays(np.zeros((6, 80)), rate=1, time_axis=1).window_size == 80


@pytest.mark.parametrize(
    ("arguments", "more", "advice"),
    [
        ((np.zeros((4, 8, 6)),), {}, "time_axis=1 if there are 8"),
        ((np.zeros((40, 80)),), {}, "each row is a window of 80"),
        ((np.zeros((4, 30, 2)), [1, 2, 3]), {}, "each of 4 windows"),
        ((np.zeros((4, 30, 2)), np.eye(4)), {}, "each of 4 windows"),
        ((np.zeros((2, 30, 2)), [1, 2], ["a", None]), {}, "are missing"),
        ((np.zeros(40), None, ["a", "b"] * 20), {}, "changes every few rows"),
        ((np.array(["a", "b"]),), {}, "real numbers"),
        ((np.zeros((2, 30, 2)),), {"channels": ["x", "x"]}, "different names"),
        ((np.zeros(9),), {"rate": 0}, "samples per second"),
        ((np.zeros((2, 2, 2, 2)),), {}, "Give a signal as"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(arguments, more, advice):
    with pytest.raises(DataError, match=advice):
        Dataset.from_arrays(*arguments, **{"rate": 1} | more)
