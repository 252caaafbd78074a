"""Windows that follow the sensor, the question and the timing of the training labels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from runner.core.lengths import seconds_in
from runner.core.recording import Recording
from runner.signal.auto_windows import AutoWindows
from runner.signal.windowing import Sliding

DAY = 86400


def recording(channels, rate, seconds, **more):
    names = tuple(channels.split())
    return Recording("a", "a", np.ones((round(seconds * rate), len(names))), rate, names, **more)


def window_s(windowing, *recordings):
    rate = recordings[0].rate
    size, stride = windowing.suited_to(recordings).settled(recordings).in_samples(rate)
    return round(size / rate, 2), round(stride / rate, 2)


def scored(rate, epoch_s, offset=0, **more):
    """A night whose stages last one to eight epochs."""
    epochs = np.random.default_rng(0).integers(1, 9, 60)
    labels = np.repeat(np.resize(["wake", "sleep"], 60), epochs * epoch_s * rate)[offset:]
    return recording("x y z", rate, len(labels) / rate, labels=pd.Categorical(labels), **more)


@pytest.mark.parametrize(
    ("channels", "rate", "seconds", "purpose", "expected"),
    [
        ("ecg", 250, 100, "classes", 10),
        ("ecg", 250, 6, "classes", 5),
        ("ecg x y z", 50, 100, "classes", 3),
        ("ecg", 250, 100, "events", 4),
        ("pleth", 125, 480, "value", 32),
        ("Fp1 O2", 100, 60, "classes", 4),
        ("ch1 ch2", 100, 120, "unit", 30),
        ("spo2", 1, 8 * 3600, "unit", 300),
        ("activity", 1 / 60, 14 * DAY, "unit", DAY),
        ("activity", 1 / 60, DAY, "classes", 480),
        (" ".join(f"feature{n}" for n in range(20)), 1 / 60, 14 * DAY, "classes", 60),
    ],
)
def test_the_size_follows_the_sensor_and_the_purpose(channels, rate, seconds, purpose, expected):
    assert window_s(AutoWindows(purpose=purpose), recording(channels, rate, seconds))[0] == expected


def test_weeks_of_counts_get_calendar_days_unless_their_labels_change():
    weeks = recording("counts", 1 / 60, 7 * DAY, label="a", start=pd.Timestamp("2020-01-01 15:00"))
    samples = AutoWindows().suited_to([weeks]).cut([weeks])[0]
    assert list(samples.column("start_s")) == [9 * 3600 + n * DAY for n in range(6)]
    assert set(samples.column("size")) == {1440} and seconds_in("1d") == DAY
    nights = pd.Categorical(np.resize(np.repeat(["sleep", "wake"], [480, 960]), len(weeks)))
    assert window_s(AutoWindows(), replace(weeks, label=None, labels=nights))[0] == 480
    varying = replace(weeks, label=None, truth={"energy": np.arange(len(weeks))})
    assert window_s(AutoWindows(purpose="value"), varying)[0] == 480


def test_calendar_days_follow_a_change_of_the_clocks():
    start = pd.Timestamp("2021-03-26 12:00", tz="Europe/Berlin")
    week = recording("counts", 1 / 60, 5 * DAY, start=start)
    samples = Sliding(size="1d", stride="1d", align="clock").cut([week])[0]
    starts = week.clock_at(samples.column("start_s"))
    assert list(starts) == list(pd.date_range("2021-03-27", periods=4))


@pytest.mark.parametrize("epoch_s", [30, 60])
def test_windows_are_the_label_epochs_also_after_a_gap(epoch_s):
    night = scored(5, epoch_s)
    night.signal[1000:1111] = np.nan
    windowing = replace(AutoWindows().suited_to([night]), label="pure")
    samples = windowing.cut([night])[0]
    assert window_s(AutoWindows(), night) == (epoch_s, epoch_s) and samples.is_labelled.all()
    assert windowing.settled([night]).align == "recording"


def test_epochs_may_follow_the_clock_or_start_anywhere():
    by_clock = scored(5, 30, offset=35, start=pd.Timestamp("2020-01-01 22:00:07"))
    assert AutoWindows(label="pure").suited_to([by_clock]).cut([by_clock])[0].is_labelled.all()
    assert window_s(AutoWindows(), by_clock) == (30, 30)
    assert window_s(AutoWindows(), scored(5, 30, offset=35)) == (30, 15)
    assert window_s(AutoWindows(), scored(5, 31))[0] == 15


def test_events_get_windows_no_longer_than_the_usual_event():
    lengths = np.tile([3000, 130, 3100, 110, 2900, 120, 3300, 2000], 3)
    labels = pd.Categorical(np.repeat(np.resize(["no", "freeze"], len(lengths)), lengths))
    walk = recording("x y z", 64, len(labels) / 64, labels=labels)
    assert window_s(AutoWindows(), walk)[0] == 3
    assert window_s(AutoWindows(purpose="events"), walk)[0] == 1.5
