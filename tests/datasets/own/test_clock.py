"""A known signal, stamped by each kind of clock, must come back sample for sample."""

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.datasets.table import Table, dataset_from_frame

START = 1_714_557_600
BERLIN = "Europe/Berlin"


def wave(count):
    """Smooth, with no two values alike."""
    return np.sin(np.arange(count) / 9) + np.arange(count) / 1e5


def rounded(times, rng):
    return times.round(3)


def jittered(times, rng):
    return np.sort(times + rng.uniform(0, 1.5, len(times)) * (times[1] - times[0]))


def coarse(times, rng):
    return np.floor(times + rng.random())


def in_packets(times, rng, within=0.0):
    size = int(rng.integers(2, 13))
    packet = np.arange(len(times)) // size
    sent = times[np.minimum(packet * size + size - 1, len(times) - 1)]
    delay = rng.uniform(0, 0.3 * size * (times[1] - times[0]), packet[-1] + 1)[packet]
    return (sent + delay + np.arange(len(times)) % size * within).round(6 if within else 3)


def in_quick_bursts(times, rng):
    return in_packets(times, rng, within=2e-5)


def stalled(times, rng):
    stamps = in_packets(times, rng)
    for begin in rng.uniform(2, times[-1] - 2, 3):
        stamps[(stamps > begin) & (stamps < begin + 0.4)] = round(begin + 0.4, 3)
    return np.maximum.accumulate(stamps)


CLOCKS = [rounded, jittered, coarse, in_packets, in_quick_bursts, stalled]


def stamped(clock, rate, seed, seconds=30):
    rng = np.random.default_rng(seed)
    times = np.arange(rate * seconds) / (rate * (1 + rng.uniform(-5e-4, 5e-4)))
    return pd.DataFrame({"time": START + clock(times, rng), "eeg": wave(len(times))})


@pytest.mark.parametrize("rate", [25, 52, 256, 800, 1024])
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_steady_signal_loses_and_averages_no_sample(clock, rate):
    frame = stamped(clock, rate, seed=rate)
    (recording,) = dataset_from_frame(frame).recordings
    assert recording.rate == rate
    np.testing.assert_array_equal(recording.signal[:, 0], frame["eeg"])


@pytest.mark.parametrize("has_counter", [False, True])
@pytest.mark.parametrize("clock", [rounded, in_packets])
def test_lost_samples_are_missing_at_their_own_places(clock, has_counter):
    frame = stamped(clock, 250, seed=1)
    lost = np.r_[1200:1320, 3000:3600, [5000] * has_counter].astype(int)
    expected = frame["eeg"].mask(frame.index.isin(lost))
    if has_counter:
        frame["Sample Index"] = frame.index % 256
    (recording,) = dataset_from_frame(frame.drop(lost)).recordings
    np.testing.assert_array_equal(recording.signal[:, 0], expected)


def test_stamps_of_five_digits_grow_coarse_and_lose_nothing():
    stamps = [float(f"{i:.5g}") for i in 99_000 + np.arange(1600)]
    frame = pd.DataFrame({"time_s": np.array(stamps) / 50, "acc_x": wave(1600)})
    (recording,) = dataset_from_frame(frame).recordings
    np.testing.assert_array_equal(recording.signal[:, 0], frame["acc_x"])


def test_a_stated_rate_keeps_samples_whose_values_repeat(tmp_path):
    frame = stamped(in_packets, 250, seed=2, seconds=4).assign(eeg=np.arange(1000) // 100)
    (path := tmp_path / "a.txt").write_text("%Sample Rate = 250 Hz\n" + frame.to_csv(index=False))
    (recording,) = Table(path=str(path)).load().recordings
    assert (recording.rate, recording.signal[:, 0].tolist()) == (250, frame["eeg"].tolist())
    assert recording.start.timestamp() == pytest.approx(frame["time"][0], abs=1e-3)


def test_a_stated_rate_that_the_stamps_contradict_is_named_and_the_advice_works(tmp_path):
    frame = pd.DataFrame({"time_s": np.arange(500) / 50, "eeg": wave(500)})
    (path := tmp_path / "a.csv").write_text("fs = 100\n" + frame.to_csv(index=False))
    dataset = Table(path=str(path)).load()
    assert dataset.recordings[0].rate == 50
    assert "dataset.columns.time=false" in dataset.notes[0]
    assert Table(path=str(path), columns={"time": False}).load().recordings[0].rate == 100


def test_labels_follow_the_stamps_of_a_drifting_clock():
    times = np.arange(60_000) / 25.02
    frame = pd.DataFrame({"time": (START + times).round(3), "acc_x": wave(len(times))})
    labels = pd.DataFrame({"start": [2300], "end": [2310], "label": "late"})
    (recording,) = (dataset := dataset_from_frame(frame, labels=labels)).recordings
    assert (recording.rate, len(recording)) == (25, len(frame))
    assert np.flatnonzero(recording.labels.notna())[0] == pytest.approx(2300 * 25.02, abs=1)
    assert any("drift from their time stamps" in note for note in dataset.notes)


@pytest.mark.parametrize("people", [2, 12])
def test_people_who_share_the_stamps_are_not_taken_for_a_faster_signal(people):
    values = wave(500)[:, None] + np.random.default_rng(0).normal(size=people)
    frame = pd.DataFrame({"time_s": np.arange(500).repeat(people) / 50, "eeg": values.ravel()})
    frame["who"] = np.tile(np.arange(people), 500)
    with pytest.raises(DataError, match=r"dataset\.columns\.subject"):
        dataset_from_frame(frame)
    assert len(dataset_from_frame(frame, columns={"subject": "who"}).subjects) == people


@pytest.mark.parametrize("rates", [(160, 128, 160), (256, 256, 250), (50, 100, 50, 50)])
@pytest.mark.parametrize("subjects", ["abcd", "aaaa"])
def test_files_at_different_rates_are_resampled_to_one_of_them(tmp_path, rates, subjects):
    for i, rate in enumerate(rates):
        times = np.arange(10 * rate) / rate
        frame = pd.DataFrame({"time": START + 20 * i + times, "eeg": np.sin(2 * np.pi * times)})
        frame.assign(subject=subjects[i]).to_csv(tmp_path / f"{i}.csv", index=False)
    dataset = Table(path=str(tmp_path)).load()
    assert any(f"{min(rates)} Hz, {max(rates)} Hz" in note for note in dataset.notes)
    for recording in dataset.recordings:
        signal = recording.signal[~np.isnan(recording.signal)]
        assert (recording.rate, len(signal) % (10 * rates[0])) == (rates[0], 0)
        truth = np.sin(2 * np.pi * np.arange(len(signal)) / rates[0])
        np.testing.assert_allclose(signal, truth, atol=0.06)


@pytest.mark.parametrize("period", [600, 60, 5, 0.02])
def test_the_commonest_step_is_the_rate_though_most_turns_are_skipped(period):
    rng = np.random.default_rng(0)
    turns = np.cumsum(rng.choice([1, 2, 3, 4], 500, p=[0.4, 0.3, 0.2, 0.1]))
    times = (turns + rng.uniform(-0.01, 0.01, 500)) * period
    (recording,) = dataset_from_frame(pd.DataFrame({"time": START + times, "hr": turns})).recordings
    assert recording.rate == pytest.approx(1 / period)
    np.testing.assert_array_equal(recording.signal[turns - turns[0], 0], turns)


@pytest.mark.parametrize(("date", "offset"), [("2024-03-31", 1), ("2024-10-27", 2)])
def test_a_clock_that_ignores_daylight_saving_keeps_its_first_offset(date, offset):
    times = pd.date_range(date, periods=60, freq="5min")
    frame = pd.DataFrame({"time": times, "acc_x": np.arange(60.0)})
    (recording,) = dataset_from_frame(frame, timezone=BERLIN).recordings
    assert recording.start.isoformat() == f"{date}T00:00:00+0{offset}:00"
    np.testing.assert_array_equal(recording.signal[:, 0], frame["acc_x"])

    with_gap = frame.drop(range(26, 34))
    with pytest.raises(DataError, match=r"dataset\.clock_changes=false"):
        dataset_from_frame(with_gap, timezone=BERLIN)
    (recording,) = dataset_from_frame(with_gap, timezone=BERLIN, clock_changes=False).recordings
    np.testing.assert_array_equal(recording.signal[with_gap.index, 0], with_gap["acc_x"])


def test_the_gaps_of_a_slower_sensor_are_not_counted_as_left_out(tmp_path):
    (folder := tmp_path / "p01").mkdir()
    for sensor, rate in (("acc", 12.5), ("gyro", 25)):
        times = (np.arange(4 * rate) / rate + [[0], [600]]).ravel()
        frame = pd.DataFrame({"time": START + times, f"{sensor}_x": wave(len(times))})
        frame.to_csv(folder / f"{sensor}.csv", index=False)
    dataset = Table(path=str(tmp_path)).load()
    assert [len(recording) for recording in dataset.recordings] == [100, 100]
    assert not any("left out" in note for note in dataset.notes)
