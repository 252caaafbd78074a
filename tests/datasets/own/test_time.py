"""Rates, grids, gaps and the nights the clocks change."""

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.datasets.table import dataset_from_frame

BERLIN = "Europe/Berlin"


def night(date, zone=BERLIN):
    times = pd.date_range(f"{date} 00:00", periods=300, freq="min", tz=zone)
    return pd.DataFrame({"time": times, "hr": 50 + np.arange(300) / 4})


def wall(frame):
    return frame.assign(time=frame["time"].dt.tz_localize(None).astype(str))


@pytest.mark.parametrize(
    ("date", "zone"),
    [
        ("2024-03-31", BERLIN),
        ("2024-10-27", BERLIN),
        ("2024-11-03", "America/New_York"),
        ("2024-04-07", "Australia/Lord_Howe"),
    ],
)
def test_the_night_the_clocks_change_is_one_unbroken_recording(date, zone):
    frame = night(date, zone)
    unix = frame.assign(time=frame["time"].map(pd.Timestamp.timestamp))
    with_offsets = frame.astype({"time": str})
    for written in (frame, unix, with_offsets, wall(frame), wall(frame)[::-1]):
        (recording,) = dataset_from_frame(written, timezone=zone).recordings
        np.testing.assert_array_equal(recording.signal[:, 0], frame["hr"])
        assert (recording.start, recording.start.hour) == (frame["time"][0], 0)
    (recording,) = dataset_from_frame(with_offsets).recordings
    np.testing.assert_array_equal(recording.signal[:, 0], frame["hr"])


def test_a_repeated_hour_is_not_guessed():
    frame = wall(night("2024-10-27"))
    mixed = frame.sort_values("time")
    for written in (frame, mixed):
        with pytest.raises(DataError, match=r"02:00:00 occurs twice.*dataset\.timezone"):
            dataset_from_frame(written)
    with pytest.raises(DataError, match="repeated_hour=drop"):
        dataset_from_frame(mixed, timezone=BERLIN)
    dataset = dataset_from_frame(mixed, timezone=BERLIN, repeated_hour="drop")
    assert "Rows dropped in the hour that the clocks repeat: 120." in dataset.notes


def test_a_skipped_hour_means_that_the_zone_is_wrong_or_the_clock_did_not_change():
    frame = wall(night("2024-03-31", "UTC"))
    assert "dataset.timezone=UTC" in dataset_from_frame(frame, timezone=BERLIN).notes[0]
    with pytest.raises(DataError, match="02:00:00 does not exist"):
        dataset_from_frame(frame, timezone=BERLIN, clock_changes=True)


def test_days_follow_local_time():
    frame = pd.DataFrame({"time": ["2024-06-01T23:30:00Z", "2024-06-01T23:30:01Z"], "hr": [60, 61]})
    (recording,) = dataset_from_frame(frame, timezone=BERLIN).recordings
    assert recording.days_at(np.zeros(1)).tolist() == ["2024-06-02"]


@pytest.mark.parametrize("rate", [1 / 60, 0.2, 1, 2.5, 4, 52, 62.5, 128, 250, 360, 512])
def test_jittered_shuffled_rows_with_dropouts_find_their_samples(rate):
    rng = np.random.default_rng(int(rate * 60))
    slots = np.flatnonzero(rng.random(4000) > 0.1)
    times = (slots + rng.uniform(-0.15, 0.15, len(slots)) * (rate < 100)) / rate
    frame = pd.DataFrame({"time_s": times.round(4), "eda": slots}).sample(frac=1, random_state=0)
    (recording,) = dataset_from_frame(frame).recordings
    expected = np.full(slots[-1] + 1, np.nan)
    expected[slots] = slots
    assert recording.rate == pytest.approx(rate, rel=1e-12)
    np.testing.assert_array_equal(recording.signal[:, 0], expected[slots[0] :])


@pytest.mark.parametrize("seed", range(5))
def test_a_lower_rate_averages_like_pandas_whatever_the_row_order(seed):
    rng = np.random.default_rng(seed)
    times = pd.to_datetime(np.r_[0, rng.integers(0, 600, 300)] + 1_700_000_000, unit="s")
    frame = pd.DataFrame({"time": times, "hr": rng.uniform(50, 150, 301), "label": "a"})
    settings = {"rate": 0.1, "same_time": "average"}
    dataset = dataset_from_frame(frame, **settings)
    expected = frame.groupby("time")["hr"].mean().resample("10s", origin="start").mean()
    np.testing.assert_allclose(dataset.recordings[0].signal[:, 0], expected)
    shuffled = pd.concat([frame, frame[:50]]).sample(frac=1, random_state=seed)
    assert dataset_from_frame(shuffled, **settings).fingerprint == dataset.fingerprint


def test_stamps_cut_to_the_minute_are_spread_once_the_rate_is_given():
    times = pd.date_range("2024-03-13 10:00:40", periods=200, freq="s")
    frame = pd.DataFrame({"time": times.floor("min"), "hr": 60.0 + np.arange(200) % 37})
    with pytest.raises(DataError, match=r"dataset\.rate=1\b"):
        dataset_from_frame(frame)
    (recording,) = dataset_from_frame(frame, rate=1).recordings
    assert recording.start == times[0]
    np.testing.assert_array_equal(recording.signal[:, 0], frame["hr"])


def test_an_ecg_with_irregular_stamps_has_no_holes():
    times = (np.arange(2500) + np.random.default_rng(0).uniform(-0.49, 0.49, 2500)) / 250
    frame = pd.DataFrame({"time": 1.7e9 + times, "ecg": np.sin(2 * np.pi * times)})
    (recording,) = dataset_from_frame(frame, rate=250).recordings
    grid = recording.start.timestamp() - 1.7e9 + np.arange(len(recording)) / 250
    np.testing.assert_allclose(recording.signal[:, 0], np.sin(2 * np.pi * grid), atol=0.02)


def test_a_long_gap_splits_and_a_short_one_is_missing_values():
    seconds = np.r_[0:10, 100:110, 10**8 : 10**8 + 10]
    dataset = dataset_from_frame(pd.DataFrame({"time": 1.5e9 + seconds, "hr": 60, "label": "a"}))
    assert [(r.name, len(r)) for r in dataset.recordings] == [("unnamed_1", 110), ("unnamed_2", 10)]
    assert np.isnan(dataset.recordings[0].signal).sum() == 90


def test_a_grid_over_the_limit_is_refused_before_it_is_allocated():
    frame = pd.DataFrame({"time": 1.5e9 + np.arange(200_000) * 3000.0, "hr": 60})
    with pytest.raises(DataError, match="more than the limit"):
        dataset_from_frame(frame, rate=1)


@pytest.mark.parametrize(
    ("step", "spelling"),
    [("1s", "%H%M%S"), ("20s", "%H%M%S"), ("1min", "%H%M%S"), ("1min", "%H%M")],
)
def test_a_clock_without_colons_is_not_taken_for_seconds(step, spelling):
    times = pd.date_range("2024-03-13 09:58", periods=200, freq=step)
    with pytest.raises(DataError, match="clock without its colons"):
        dataset_from_frame(pd.DataFrame({"time": times.strftime(spelling).astype(int), "hr": 60}))


@pytest.mark.parametrize("bout", [20, 50, 300])
def test_bouts_that_start_at_round_seconds_are_no_clock(bout):
    seconds = np.unique(np.arange(0, 400, 100)[:, None] + np.arange(bout))
    (recording,) = dataset_from_frame(pd.DataFrame({"time": seconds, "hr": 60})).recordings
    np.testing.assert_array_equal(np.flatnonzero(recording.signal[:, 0] == 60), seconds)


@pytest.mark.parametrize(
    "times", ["10:00 10:00:30 10:01 10:01:30", "59:00 59:30 1:00:00 1:00:30"], ids=["day", "watch"]
)
def test_short_times_are_read_as_the_full_ones_beside_them(times):
    frame = pd.DataFrame({"time": times.split(), "hr": [60, 61, 62, 63]})
    (recording,) = dataset_from_frame(frame).recordings
    assert (recording.signal[:, 0].tolist(), 1 / recording.rate) == ([60, 61, 62, 63], 30)


def test_milliseconds_without_leading_zeros_are_told_from_decimals():
    ms = np.arange(0, 3000, 20)
    counted = [f"10:00:0{t // 1000}:{t % 1000}" for t in ms]
    decimals = [f"10:00:0{t / 1000}" for t in ms + 5]
    trimmed = [f"10:00:0{t / 1000}" for t in ms * 25 // 20]
    for times, rate in ((counted, 50), (decimals, 50), (trimmed, 40)):
        (recording,) = dataset_from_frame(pd.DataFrame({"time": times, "acc_x": ms})).recordings
        assert (recording.rate, recording.signal[:, 0].tolist()) == (rate, ms.tolist())


@pytest.mark.parametrize("spelling", ["%y-%m-%d", "%y/%m/%d", "%d-%m-%y", "%m/%d/%y"])
def test_a_year_of_two_digits_is_found_at_either_end(spelling):
    times = pd.date_range("2024-03-12 10:00", periods=3000, freq="min")
    frame = pd.DataFrame({"time": times.strftime(f"{spelling} %H:%M:%S"), "hr": 60})
    (recording,) = dataset_from_frame(frame).recordings
    assert (recording.start, len(recording)) == (times[0], 3000)


def test_fractions_of_a_day_are_not_taken_for_seconds():
    frame = pd.DataFrame({"time": (36_000 + np.arange(100)) / 86_400, "hr": 60})
    with pytest.raises(DataError, match="time_unit to s or d"):
        dataset_from_frame(frame)
    (recording,) = dataset_from_frame(frame, time_unit="d").recordings
    assert (recording.rate, len(recording)) == (1, 100)


def test_trials_whose_times_start_again_are_not_shuffled_into_one():
    jitter = np.random.default_rng(0).uniform(0, 0.004, 600)
    frame = pd.DataFrame({"time": np.tile(np.arange(300) / 50, 2) + jitter, "take": 1})
    frame.loc[300:, "take"] = 2
    frame["acc_x"] = frame["take"]
    with pytest.raises(DataError, match=r"start again.*dataset\.columns\.recording"):
        dataset_from_frame(frame)
    found = dataset_from_frame(frame, columns={"recording": "take"}).recordings
    assert [np.nanmean(recording.signal) for recording in found] == [1, 2]


@pytest.mark.parametrize("memory", [1, 3, 10, 50])
def test_one_series_is_read_however_it_is_sorted(memory):
    noise = np.random.default_rng(memory).normal(size=2000)
    values = np.convolve(noise, np.ones(memory) / memory**0.5, "same").round()
    frame = pd.DataFrame({"time": np.arange(2000) / 50, "acc_x": values})
    by_value = frame.sort_values("acc_x", kind="stable")
    for written in (by_value, pd.concat([frame[900:], frame[:1500]]), pd.concat([frame] * 2)):
        (recording,) = dataset_from_frame(written).recordings
        np.testing.assert_array_equal(recording.signal[:, 0], values)


@pytest.mark.parametrize("date", ["", "%Y-%m-%d "])
def test_a_clock_of_twelve_hours_needs_am_or_pm_to_pass_one(date):
    def load(start, clock):
        times = pd.date_range(f"2024-03-12 {start}", periods=1200, freq="s")
        return dataset_from_frame(pd.DataFrame({"time": times.strftime(date + clock), "hr": 60}))

    with pytest.raises(DataError, match=r"01:00:00.*without AM or PM"):
        load("12:50", "%I:%M:%S")
    for start, clock in (("12:50", "%I:%M:%S %p"), ("12:50", "%H:%M:%S"), ("11:50", "%I:%M:%S")):
        assert [len(recording) for recording in load(start, clock).recordings] == [1200]
