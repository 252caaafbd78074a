"""Try whether a model's predictions depend on later samples, on input of several kinds."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.recording import BEATS, INTERVALS, Recording
from runner.inference.input_needs import BEAT_TIMES
from runner.inference.model import Model
from runner.inference.probes import differing_columns, unobserved
from runner.signal.resampling import fill_missing

_WINDOWS = 10
"""The length of the trial signal, in windows."""
_TOLERANCE = 1e-5
"""Above the rounding errors of single precision, which vary with the number of rows."""
_START = pd.Timestamp("2020-01-06 10:00")
_JITTER_STEPS = 0.3


@dataclass(frozen=True)
class _Sensor:
    """Readings of some channels, as a device gives them."""

    channels: tuple[str, ...]
    rate: float
    seconds: np.ndarray
    values: np.ndarray
    has_times: bool
    """Whether each reading has a time stamp. If so, a lost reading leaves no row."""

    def without(self, start_s: float, end_s: float) -> "_Sensor":
        lost = (self.seconds >= start_s) & (self.seconds < end_s)
        if self.has_times:
            return replace(self, seconds=self.seconds[~lost], values=self.values[~lost])
        return replace(self, values=np.where(lost[:, None], np.nan, self.values))

    def changed_from(self, cut_s: float) -> "_Sensor":
        """With other values, later time stamps and a gap, from that moment on."""
        is_later = self.seconds >= cut_s - 1e-9
        offset = 5 * np.nanstd(self.values, axis=0) + 1
        values = np.where(is_later[:, None], self.values + offset, self.values)
        seconds = self.seconds + is_later * self.has_times * 0.4 / self.rate
        changed = replace(self, seconds=seconds, values=values)
        return changed.without(cut_s + 4 / self.rate, cut_s + 30 / self.rate)


Predict = Callable[[list[_Sensor], float], pd.DataFrame]
"""From the sensors, and the moment from which any heartbeats are to be left out."""


def reading_of_the_future(model: Model, recording: Recording, window_s: float) -> str | None:
    """A sentence on the first trial in which later samples change an earlier prediction."""
    with unobserved():
        for name, sensors, predict in _trials(model, recording, _WINDOWS * window_s):
            ends = predict(sensors, np.inf)["end_s"].to_numpy()
            for cut_s, has_gap in ((ends[len(ends) // 3], False), (ends[len(ends) // 2], True)):
                given = sensors
                if has_gap:  # which begins in the window, and ends after it
                    given = [s.without(cut_s - 2 / s.rate, cut_s + 2 / s.rate) for s in sensors]
                changed = [sensor.changed_from(cut_s) for sensor in given]
                tables = predict(given, np.inf), predict(changed, cut_s)
                before, after = (table[table["end_s"] <= cut_s + 1e-9] for table in tables)
                if columns := differing_columns(before, after, _TOLERANCE):
                    return (
                        f"On {name}{', with a gap' * has_gap}, changing the samples from "
                        f"{cut_s:g} s on changes {', '.join(columns)} in earlier predictions."
                    )
    return None


def _trials(
    model: Model, recording: Recording, duration_s: float
) -> Iterator[tuple[str, list[_Sensor], Predict]]:
    random, channels = np.random.default_rng(0), model.channels
    source = fill_missing(recording.with_channels(channels).signal)
    start = _START if recording.start is None else recording.start.tz_localize(None)

    def sensor(names: tuple[str, ...], speed: float, has_times: bool) -> _Sensor:
        rate = speed * model.rate
        steps = np.arange(round(duration_s * rate), dtype=float)
        steps[1:] += has_times * random.uniform(-_JITTER_STEPS, _JITTER_STEPS, len(steps) - 1)
        rows = (steps / speed).astype(int) % len(source)
        values = source[np.ix_(rows, [channels.index(n) if n in channels else 0 for n in names])]
        return _Sensor(names, rate, steps / rate, values, has_times)

    def as_recording(sensors: list[_Sensor], cut_s: float) -> pd.DataFrame:
        kept = np.asarray(recording.info.get(BEATS, ())) < min(cut_s, duration_s)
        info = {key: recording.info[key][kept] for key in (BEATS, INTERVALS) if kept.any()}
        values, rate = sensors[0].values, sensors[0].rate
        trial = Recording("trial", "trial", values, rate, channels, start=start, info=info)
        return model.predict(Dataset("trial", (trial,)))

    def as_files(sensors: list[_Sensor], _: float) -> pd.DataFrame:
        with tempfile.TemporaryDirectory() as folder:
            (home := Path(folder, "s01")).mkdir()
            for one, name in zip(sensors, ("first", "second"), strict=False):
                times = pd.Index(start + pd.to_timedelta(one.seconds, "s").round("us"), name="time")
                table = pd.DataFrame(one.values, times, list(one.channels))
                table.to_csv(home / f"{name}.csv")
            every = {"columns": {"signals": "all"}} if sensors[1:] else {}
            return replace(model, reading={}, training_files=None).predict(folder, **every)

    speeds = {"at the model's rate": 1.0, "at a higher rate": 2.5, "at a lower rate": 0.4}
    for name, speed in speeds.items():
        yield f"a recording {name}", [sensor(channels, speed, False)], as_recording
    if BEAT_TIMES in (model.needs or ()):
        return
    for name, speed in speeds.items():
        yield f"a table with uneven times {name}", [sensor(channels, speed, True)], as_files
    others = channels[1:] or ("spo2" if channels == ("temp",) else "temp",)
    for fast, slow in ((channels[:1], others), (others, channels[:1])):
        sensors = [sensor(fast, 2.5, True), sensor(slow, 0.4, True)]
        yield "files of sensors with different rates", sensors, as_files
