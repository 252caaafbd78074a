import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.utilities.text import safe_name
from tests.support.builders import recording, rows_as_samples


def test_blind_samples_hold_no_truth():
    marked = recording([1, 2], "AB", label="x", marks=pd.DataFrame({"t": [1]}))
    blind = rows_as_samples([marked]).blind()
    kept = blind.recordings["a"]
    assert not blind.is_labelled.any()
    assert (kept.labels, kept.label, kept.marks) == (None, None, None)


def test_take_forgets_other_recordings_and_breaks_sequences():
    samples = rows_as_samples([recording(range(5), "AAAAA"), recording([1], "B", "b")])
    part = samples.take(np.array([0, 1, 3, 4]))
    assert list(part.recordings) == ["a"]
    assert [rows.tolist() for rows in part.sequences()] == [[0, 1], [2, 3]]


def test_days_follow_local_time_when_the_clocks_change():
    start = pd.Timestamp("2024-11-03 00:00", tz="America/Los_Angeles")  # a day of 25 hours
    days = recording([0], start=start).days_at(np.array([0, 24.5, 25]) * 3600)
    assert days.tolist() == ["2024-11-03", "2024-11-03", "2024-11-04"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Recording("a", "a", np.zeros((2, 5)), 1, ("x", "y")), "shape"),
        (lambda: recording([1, 2], "A"), "2 samples but 1 labels"),
        (lambda: recording([1], rate=0), "positive rate"),
        (lambda: Dataset("d", [recording([1]), recording([2])]), "named 'a'"),
        (lambda: Dataset("d", [recording([1], "A")], ("B",)), "not among"),
        (lambda: Dataset("d", []), "no recordings"),
    ],
)
def test_inconsistent_data_is_refused(make, message):
    with pytest.raises(DataError, match=message):
        make()


@given(st.lists(st.text() | st.sampled_from(["..", "a/b", "a_b", "CON", ""]), unique=True))
def test_safe_names_are_distinct_and_stay_in_their_folder(texts):
    names = [safe_name(text) for text in texts]
    assert len(set(names)) == len(texts)
    assert all(name and not set(name) & set("/\\:") and ".." not in name for name in names)
