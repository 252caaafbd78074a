import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import COLUMNS
from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.reporting.inspection import describe


def lines(*recordings, **facts):
    text = describe(Dataset("study", recordings, **facts))
    return [" ".join(line.split()) for line in text.splitlines()]


def test_a_worked_example():
    hr = np.r_[np.full(30, 60.0), np.full(20, np.nan), np.full(70, 90.0)]
    labels = ["sit"] * 50 + ["run"] * 60 + [None] * 10
    start = pd.Timestamp("2024-03-13 23:59:00", tz="Europe/Berlin")
    found = lines(
        Recording("a", "a", hr, 1, ("hr",), labels, start=start),
        Recording("b\x1b", "b", np.full(60, 300.0), 1, ("hr",), start=start),
        notes=("Duplicate rows dropped: 3.",),
    )
    assert {
        "Subjects 2",
        "Days 3 over all subjects",
        "Period 2024-03-13 to 2024-03-14 Europe/Berlin",
        "Duration 3 min 00 s",
        "Rate 1 Hz",
        "Samples 180, of which 20 missing (11.1%)",
        "Gaps 1 of over 10 samples, the longest 20 s",
        "hr 60 163.12 300 11.1%",
        "run 60 37.5% 1 min 00 s 1",
        "sit 30 18.8% 30 s 1",
        "(no label) 70 43.8%",
        "a 1 2 2 min 00 s 16.7% 1 2",
        "- Duplicate rows dropped: 3.",
        "- Subjects without labels: b\\x1b.",
        "- Heart rates outside 20 to 250 bpm, kept as they are: 60.",
    } <= set(found)


def test_rows_with_their_own_times_show_their_gaps():
    times = np.array([0, 60, 120, 3780.0])
    found = lines(Recording("a", "a", np.arange(4), 1 / 60, ("x",), times=times, day="one"))
    assert {
        "Gaps 1 of over 10 samples, the longest 1 h 00 min",
        "Rate 0.01667 Hz (every 60 s)",
    } <= set(found)


def test_sounds_are_counted_by_recording_and_copies_are_found():
    sound = np.sin(np.arange(4000))
    found = lines(
        Recording("a", "a", sound, 2000, ("pcg",), label="normal"),
        Recording("b", "b", sound, 4000, ("pcg",), label="normal"),
    )
    assert {"Rate 2000 Hz, 4000 Hz", "normal 2 100.0% 3 s 2"} <= set(found)
    assert any(line.endswith("a = b.") for line in found)


def test_only_reference_marks_are_counted():
    marks = pd.DataFrame(1.0, range(3), list(COLUMNS)).assign(lead=["", "", "ii"])
    marks.loc[0, "p_onset"] = np.nan
    found = lines(Recording("a", "a", np.arange(1000), 500, ("ii",), marks=marks))
    assert {"p_onset 1", "qrs_onset 2"} <= set(found)
    assert not any("no labels" in line for line in found)


def test_a_long_list_of_subjects_is_cut_with_a_count():
    people = [Recording(str(i), str(i), np.full(2, np.nan), 1, ("hr",)) for i in range(100)]
    assert {"... and 60 more", "hr - - - 100.0%"} <= set(lines(*people))


def test_units_beats_attributes_and_caveats_are_shown():
    info = {"units": {"eda": "uS"}, "beats_s": np.arange(3.0), "intervals_s": np.r_[np.nan, 1, 1]}
    found = lines(
        Recording("a", "a", np.array([[1, 60], [3, 62]]), 1, ("eda", "hr"), info=info),
        attributes={"a": {"sex": "f", "age": 30}},
        caveats=("Subjects come only from file names.",),
    )
    assert {
        "Channel Unit Min Mean Max Missing",
        "eda uS 1 2 3 0.0%",
        "hr - 60 61 62 0.0%",
        "Beats 3, with 2 intervals between them",
        "Attributes age, sex",
        "- Subjects come only from file names.",
    } <= set(found)
