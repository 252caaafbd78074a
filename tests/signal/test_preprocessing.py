import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as sp

from runner.core.channels import kind_of, triples
from runner.core.errors import DataError
from runner.core.recording import BEATS, INTERVALS
from runner.signal.auto_windows import AutoWindows
from runner.signal.filter_steps import Butterworth, Detrend, Notch, RemoveGravity
from runner.signal.preprocessing import Chain, Channels, Magnitude, Resample
from runner.signal.windowing import Sliding
from tests.support.builders import recording

SECONDS = np.arange(6000) / 200
MIDDLE = slice(2000, 4000)
IMU = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")


def tone(hertz):
    return np.sin(2 * np.pi * hertz * SECONDS)


@pytest.mark.parametrize(
    ("step", "kept"),
    [
        (Butterworth(low_hz=2, high_hz=20), [7]),
        (Butterworth(high_hz=2), [0.5]),
        (Butterworth(low_hz=20), [50]),
        (Notch(), [0.5, 7]),
    ],
)
def test_a_filter_keeps_its_band_without_delay(step, kept):
    mixed = recording(tone(0.5) + tone(7) + tone(50), rate=200)
    np.testing.assert_allclose(
        step.apply(mixed).signal[MIDDLE, 0], sum(map(tone, kept))[MIDDLE], atol=0.01
    )


def test_a_causal_filter_is_scipys_and_reads_nothing_ahead():
    values = np.random.default_rng(0).normal(size=500)
    values[0] = 0
    step = Butterworth(high_hz=10, causal=True)
    expected = sp.sosfilt(sp.butter(4, 10, fs=200, output="sos"), values)
    np.testing.assert_allclose(step.apply(recording(values, rate=200)).signal[:, 0], expected)
    values[300:303] = np.nan
    later = np.r_[values[:304], np.ones(196)]
    later[303] = 9
    one, other = (step.apply(recording(v, rate=200)).signal[:303] for v in (values, later))
    np.testing.assert_array_equal(one, other)
    assert not step.reading_ahead() and Butterworth(high_hz=10).reading_ahead()


@pytest.mark.parametrize("step", [Butterworth(low_hz=1), Notch(), Detrend()])
@given(st.integers(1, 380), st.integers(11, 100), st.booleans())
def test_nothing_crosses_a_long_gap(step, at, length, by_clock):
    values = np.random.default_rng(at).normal(size=500)
    apart = [
        step.apply(recording(v, rate=200)).signal for v in (values[:at], values[at + length :])
    ]
    if by_clock:
        kept = np.r_[:at, at + length : 500]
        found = step.apply(recording(values[kept], rate=200, times=kept / 200)).signal
        np.testing.assert_allclose(found, np.vstack(apart), atol=1e-9)
    else:
        values[at : at + length] = np.nan
        found = step.apply(recording(values, rate=200)).signal
        np.testing.assert_allclose(
            found, np.vstack([apart[0], np.full((length, 1), np.nan), apart[1]]), atol=1e-9
        )


def test_a_short_gap_stays_missing_and_leaves_no_scar():
    values = tone(2)
    values[3000:3003] = np.nan
    found = Butterworth(high_hz=20).apply(recording(values, rate=200)).signal[:, 0]
    np.testing.assert_allclose(found[MIDDLE], values[MIDDLE], atol=0.01)


def test_detrending_is_numpys_line_fit():
    values = np.random.default_rng(0).normal(size=100) + np.arange(100) / 5
    expected = values - np.polyval(np.polyfit(range(100), values, 1), range(100))
    np.testing.assert_allclose(Detrend().apply(recording(values)).signal[:, 0], expected, atol=1e-9)


def test_a_chain_takes_gravity_from_the_accelerometer_alone_and_then_the_magnitudes():
    moving = np.column_stack(
        [3 * tone(2), 4 * tone(2), np.full(6000, 9.8), *[np.full(6000, 2.0)] * 3]
    )
    steps = Chain(
        steps=(RemoveGravity(), Magnitude(keep_axes=False), Channels(keep=("gyro", "acc")))
    )
    found = steps.apply(recording(moving, rate=200, channels=IMU))
    assert found.channels == ("gyro_magnitude", "acc_magnitude")
    expected = np.column_stack([np.full(6000, 12**0.5), 5 * np.abs(tone(2))])
    np.testing.assert_allclose(found.signal[MIDDLE], expected[MIDDLE], atol=0.02)


@pytest.mark.parametrize("rate", [25, 1])
def test_resampling_folds_no_fast_tone_into_the_result(rate):
    mixed = recording(tone(0.05) + tone(26.1), "A" * 3000 + "B" * 3000, rate=200)
    found = Resample(rate=rate).apply(mixed)
    expected = tone(0.05)[:: 200 // rate]
    np.testing.assert_allclose(found.signal[rate:-rate, 0], expected[rate:-rate], atol=0.02)
    assert "".join(found.labels) == "A" * 15 * rate + "B" * 15 * rate


def test_a_band_that_the_rate_cannot_hold_is_refused():
    with pytest.raises(DataError, match=r"high_hz is 15.*1 Hz"):
        Butterworth(low_hz=0.1, high_hz=15).apply(recording(range(50)))


@pytest.mark.parametrize(
    ("names", "sensors"),
    [
        (("x", "y", "z"), {"acc": (0, 1, 2)}),
        (("gz", "gy", "gx", "hr_max"), {"gyro": (2, 1, 0)}),
        (("back_x", "thigh_x", "back_y", "thigh_y", "back_z"), {"back": (0, 2, 4)}),
        (
            ("AccX", "AccY", "AccZ", "x_gyro", "y_gyro", "z_gyro"),
            {"acc": (0, 1, 2), "gyro": (3, 4, 5)},
        ),
    ],
)
def test_axes_find_their_sensor(names, sensors):
    assert triples(names) == sensors


def test_kinds_follow_whole_words():
    names = ["hr", "three", "EDA", "pedal", "skin_temp", "attempt", "acc_magnitude", "mag_x"]
    assert list(map(kind_of, names)) == [
        "hr",
        "other",
        "eda",
        "other",
        "temp",
        "other",
        "acc",
        "mag",
    ]


@pytest.mark.parametrize(("rate", "size", "stride"), [(50, 125, 25), (8, 20, 4)])
def test_durations_are_the_same_windows_as_samples(rate, size, stride):
    people = [recording(range(500), rate=rate)]
    timed, notes = Sliding(size="2.5s", stride="500ms", max_gap="1min").cut(people)
    assert timed.table.equals(Sliding(size=size, stride=stride).cut(people)[0].table) and not notes


def test_a_duration_that_does_not_fit_the_rate_is_noted_or_refused():
    assert "rounded to 3 samples" in Sliding(size="2.5s").cut([recording(range(50))])[1][0]
    with pytest.raises(DataError, match="stride=100ms"):
        Sliding(size=5, stride="100ms").cut([recording(range(50))])


@pytest.mark.parametrize(
    ("rate", "length", "expected"),
    [
        (50, 5000, (150, 75)),
        (4, 5000, (80, 40)),
        (1, 5000, (60, 15)),
        (1 / 60, 500, (8, 2)),
        (1, 25, (20, 5)),
    ],
)
def test_automatic_windows_follow_the_rate_and_fit_the_recordings(rate, length, expected):
    sliding = AutoWindows().settled([recording(range(length), rate=rate)])
    assert sliding.in_samples(rate) == expected


def test_automatic_windows_shrink_to_the_briefest_class_unless_given():
    people = [recording(range(1120), ("A" * 100 + "B" * 12) * 10)]
    assert AutoWindows().suited_to(people).size == 10
    assert AutoWindows(size=30).suited_to(people).size == 30


def test_heartbeats_move_with_their_samples():
    info = {BEATS: np.array([0.5, 1.25, 2.75]), INTERVALS: np.array([np.nan, 0.75, 1.5])}
    moved = recording([60, 70, 80], info=info).rearranged(np.array([2, 1]))
    assert pd.Series(moved.info[INTERVALS], moved.info[BEATS]).to_dict() == {0.75: 1.5, 1.25: 0.75}
