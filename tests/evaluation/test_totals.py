"""Totals against counts made second by second, and sleep statistics against YASA's."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runner.core.dataset import Dataset
from runner.evaluation.totals.sleep_stages import sleep_stages, unrecognized_stages
from runner.evaluation.totals.timeline import Events
from runner.experiment.tasks.totals import Totals
from tests.support.builders import recording

STAGES = dict(zip("W123R", ("wake", "N1", "N2", "N3", "REM"), strict=True))


def windows(name, answers, classes="ab", size=1.0, step=None, start=0.0):
    """A window for each answer but the dots."""
    starts = start + np.arange(len(answers)) * (step or size)
    table = pd.DataFrame({"recording": name, "start_s": starts, "end_s": starts + size})
    table = table.assign(predicted=list(answers), **{f"p_{name}": 0.0 for name in classes})
    return table[table["predicted"] != "."]


def night(epochs, name="a", epoch_s=30.0, **facts):
    """A recording with these stages as its labels, and predictions that are all correct."""
    stages = [STAGES.get(letter, ".") for letter in epochs]
    signal = recording(np.zeros(len(stages)), stages, name=name, rate=1 / epoch_s, **facts)
    return signal, windows(name, stages, STAGES.values(), epoch_s)


def totals_of(*nights):
    recordings, tables = zip(*nights, strict=True)
    return Totals(pd.concat(tables, ignore_index=True), Dataset("nights", recordings))


def count_runs(letters, letter):
    return sum(a != letter and b == letter for a, b in zip("." + letters, letters, strict=False))


@settings(max_examples=20)
@given(
    answers=st.text("ab.", min_size=1, max_size=12).filter(lambda text: text.strip(".")),
    size=st.sampled_from([2, 4, 8]),
    step=st.sampled_from([2, 4, 6]),
    seed=st.integers(0, 99),
)
def test_each_second_counts_once_for_its_nearest_window(answers, size, step, seed):
    length = 12 * step + size
    labels = "".join(np.random.default_rng(seed).choice(list("aabb."), length // 2).repeat(2))
    table = windows("a", answers, size=size, step=step)
    said = ""
    for middle in np.arange(length) + 0.5:
        near = [(abs(n * step + size / 2 - middle), c) for n, c in enumerate(answers) if c != "."]
        said += min(near)[1] if min(near)[0] < size / 2 else "."
    dataset = Dataset("d", [recording(np.zeros(length), labels)], ("a", "b"))
    tables = Totals(table, dataset).summaries()

    alone = tables["totals_per_recording"]
    assert (alone["minutes"] * 60).tolist() == pytest.approx([said.count(c) for c in "ab"])
    assert alone["not_measured_min"][0] * 60 == pytest.approx(said.count("."), abs=1e-3)
    pairs = [pair for pair in zip(said, labels, strict=True) if "." not in pair]
    if pairs:
        both = tables["totals_per_recording_with_reference"]
        for side, column in enumerate(("minutes", "reference_minutes")):
            expected = [sum(pair[side] == name for pair in pairs) for name in "ab"]
            assert (both[column] * 60).tolist() == pytest.approx(expected)


@settings(max_examples=10)
@given(st.text("ab.", min_size=1, max_size=30))
def test_a_bout_ends_at_another_class_or_at_a_missing_window(answers):
    answers = "ab" * 20 + answers
    dataset = Dataset("d", [recording(np.zeros(len(answers)), answers)])
    table = Totals(windows("a", answers), dataset).run_tables()["totals_per_recording"]
    expected = [count_runs(answers, name) for name in "ab"]
    assert table["bouts"].tolist() == table["reference_bouts"].tolist() == expected
    hours = len(answers.replace(".", "")) / 3600
    assert table["bouts_per_hour"].tolist() == pytest.approx(np.array(expected) / hours)


def test_the_reference_keeps_bouts_that_no_window_has_and_repeated_windows_count_once():
    dataset = Dataset("d", [recording(np.zeros(20), "aaabaaaaaaaaaabbaaaa")])
    twice = pd.concat([windows("a", "aa", size=10.0), windows("a", "bb", size=10.0)])
    table = Totals(twice, dataset).run_tables()["totals_per_recording"].set_index("class")
    assert table.loc["b", ["reference_bouts", "bouts", "minutes"]].tolist() == [2, 0, 0]
    assert table.loc["b", "reference_minutes"] == pytest.approx(3 / 60)
    assert table.loc["a", "minutes"] == pytest.approx(20 / 60)


def test_days_follow_the_local_clock_and_shared_time_counts_once():
    start = pd.Timestamp("2024-03-30 22:00", tz="Europe/Berlin")  # the next day has 23 hours
    answers = "a" * 3 + "b" * 24
    first = recording(np.zeros(27), rate=1 / 3600, name="first", start=start)
    later = start + pd.Timedelta(hours=26)
    second = recording(np.zeros(3), rate=1 / 3600, name="second", start=later)
    table = pd.concat([windows("first", answers, size=3600), windows("second", "aaa", size=3600)])
    days = Totals(table, Dataset("d", [second, first])).summaries()["totals_per_day"]
    assert days["day"].unique().tolist() == ["2024-03-30", "2024-03-31", "2024-04-01"]
    assert (days["minutes"] / 60).tolist() == [2, 0, 1, 22, 2, 2]
    assert (days["not_measured_min"][::2] / 60).tolist() == [22, 0, 20]
    assert days["bouts"][:4].tolist() == [1, 0, 0, 1]


def test_time_without_a_usable_signal_is_not_measured():
    table = windows("a", "aabb", size=60.0).assign(flag=["", "doubt", "doubt non_wear", None])
    dataset = Dataset("d", [recording(np.zeros(240))])
    totals = Totals(table, dataset).summaries()["totals_per_recording"]
    assert totals["minutes"].tolist() == [2, 1] and totals["not_measured_min"][0] == 1
    assert totals["flag"][0] == "doubt non_wear"


def test_given_events_are_counted_as_they_are():
    dataset = Dataset("d", [recording(np.zeros(12), "abbabbaaaaaa")])
    found = pd.DataFrame({"recording": "a", "start_s": [6.5, 0.0], "end_s": [9.0, 1.0]})
    merged = pd.DataFrame({"recording": ["a"], "start_s": [1.0], "end_s": [6.0]})
    totals = Totals(windows("a", "a" * 12), dataset, Events("b", found, merged))
    (row,) = totals.run_tables()["totals_per_recording"].to_dict("records")
    assert (row["events"], row["reference_events"], row["events_per_hour"]) == (2, 1, 600)
    assert (row["minutes"], row["reference_minutes"]) == pytest.approx((3.5 / 60, 5 / 60))


# From YASA 0.8.1's Hypnogram.sleep_statistics, with a dot as UNS: TIB, SPT, WASO, TST, SE, SOL,
# Lat_REM - SOL, and the minutes of each stage. The last two numbers were counted from the letters.
NAN = np.nan
WORKED_NIGHTS = {
    "WWWW1122223333WW22RRRR2W1RRWWW": [15, 11.5, 1.5, 10, 66.6667, 2, 7, 5, 1.5, 3.5, 2, 3, 3, 2],
    "2222W..33RRW.W22": [8, 8, 1.5, 5, 62.5, 0, 4.5, 1.5, 0, 3, 1, 1, 1.5, 2],
    "WWWW": [2, 0, NAN, 0, 0, NAN, NAN, 2, 0, 0, 0, 0, NAN, NAN],
    "WW12.2RWWWW": [5.5, 2.5, 0, 2, 36.3636, 1, 2, 3, 0.5, 1, 0, 0.5, 2, 0],
}
STATISTICS = [
    *("sleep_period_min", "waso_min", "total_sleep_time_min", "sleep_efficiency_pct"),
    *("sleep_onset_latency_min", "rem_latency_min", *(f"minutes_{n}" for n in STAGES.values())),
    *("waso_with_final_wake_min", "awakenings"),
]


@pytest.mark.parametrize("epochs", WORKED_NIGHTS)
def test_sleep_statistics_equal_yasas(epochs):
    row = totals_of(night(epochs)).run_tables()["sleep_per_night"].iloc[0]
    for prefix in ("", "reference_"):
        values = row[["time_in_bed_min", *(prefix + name for name in STATISTICS)]].tolist()
        assert values == pytest.approx(WORKED_NIGHTS[epochs], abs=1e-4, nan_ok=True)
    assert row["not_measured_min"] == epochs.count(".") / 2
    assert row["flag"] == ("incomplete_night" if epochs.count(".") > 1 else "")


def test_a_night_is_cut_neither_at_midnight_nor_where_its_file_ends():
    def at(time, name, epochs):
        return night(epochs, name, 3600, start=pd.Timestamp(time))

    parts = at("2024-05-01 22:00", "a", "W222"), at("2024-05-02 03:00", "b", "W2RW")
    tables = totals_of(*parts, at("2024-05-02 23:00", "c", "W22")).summaries()
    nights = tables["sleep_per_night"]
    assert nights["start"].tolist() == ["2024-05-01T22:00:00", "2024-05-02T23:00:00"]
    columns = ["total_sleep_time_min", "waso_min", "not_measured_min"]
    assert (nights[columns] / 60).to_numpy().tolist() == [[5, 1, 1], [2, 0, 0]]
    assert tables["totals_per_day"]["day"].nunique() == 3


def test_files_without_dates_are_joined_only_if_their_times_follow_on():
    rest = night("22W", "b", info={"first_sample_s": 600.0})
    nights = totals_of(night("W22"), rest, night("W2", "c")).summaries()["sleep_per_night"]
    assert nights["total_sleep_time_min"].tolist() == [2, 0.5]


def test_days_of_wear_are_cut_at_noon_and_have_no_bedtimes():
    days = night(
        ("W" * 10 + "2" * 8 + "W" * 6) * 2, "a", 3600, start=pd.Timestamp("2024-05-01 12:00")
    )
    nights = totals_of(days).summaries()["sleep_per_night"]
    assert nights["total_sleep_time_min"].tolist() == [480, 480]
    assert nights["sleep_efficiency_pct"].isna().all()
    assert set(nights["flag"]) == {"around_the_clock"}


@pytest.mark.parametrize(
    ("names", "are_stages"),
    [
        *((own, True) for own in ("wake sleep", "Awake asleep", "W NREM REM", "W 1 2 3 R")),
        *(
            (own, True)
            for own in ("wake light deep rem", "Sleep_stage_W Sleep_stage_2 Sleep_stage_?")
        ),
        *((own, False) for own in ("W R", "w s", "0 1 2 3 5", "N1 N2 REM", "wake a", "sit sleep")),
    ],
)
def test_sleep_stages_are_told_by_their_names(names, are_stages):
    assert (sleep_stages(names.split()) is not None) == are_stages


def test_a_class_that_is_no_stage_is_named():
    assert unrecognized_stages(["wake", "N2", "quiet"]) == ["quiet"]
    assert unrecognized_stages(["walk", "sleep"]) == []
