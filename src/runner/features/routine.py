"""The two-stage features of Kuebert et al. (2021)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from runner.core.bounds import Positive
from runner.core.samples import Samples
from runner.features.base import FeatureSet

Columns = dict[str, np.ndarray]

_RAW_FROM_HZ = 8.0
_CHUNK_VALUES = 2**19


@dataclass(frozen=True, kw_only=True)
class Routine(FeatureSet):
    """The features of Kuebert et al. (2021), in two stages: each second, and then each frame.

    A raw signal, of 8 Hz or more, takes both stages. A slower series, such as heart rate, takes
    only the second. Rows that already describe whole frames are passed on as they are.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"sequences"})
    primitive_s: Positive = 1.0
    """The length of the first stage's windows, which overlap by half."""
    time_of_day: bool = False
    """Add the time of day."""

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        recording = next(iter(samples.recordings.values()))
        sizes = samples.column("size")
        features, names = np.empty((0, 0)), list[str]()
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes == size)
            n_chunks = -(-len(rows) * size * len(recording.channels) // _CHUNK_VALUES)
            for chunk in np.array_split(rows, min(n_chunks, len(rows))):
                frames = np.moveaxis(samples.take(chunk).windows(), 2, 0)
                series = dict(
                    zip(recording.channels, map(np.ascontiguousarray, frames), strict=True)
                )
                columns = self._stages(series, recording.rate, are_frames=sizes.max() == 1)
                if not names:
                    features, names = np.empty((len(samples), len(columns))), list(columns)
                features[chunk] = np.column_stack(list(columns.values()))
        if self.time_of_day:
            return np.column_stack([features, hours_of_day(samples)]), [*names, "time_of_day"]
        return features, names

    def _stages(self, series: Columns, rate: float, are_frames: bool) -> Columns:
        if are_frames:
            return {name: values[:, 0] for name, values in series.items()}
        if rate >= _RAW_FROM_HZ:
            series = primitives(series, max(2, round(self.primitive_s * rate)))
        return {
            f"{name}:{statistic}": result
            for name, values in series.items()
            for statistic, result in summaries(values).items()
        }


def primitives(series: Columns, size: int) -> Columns:
    """Stage one. Motion gets its statistics and axis correlations; other channels their mean."""
    size = min(size, next(iter(series.values())).shape[1])
    short = {
        name: sliding_window_view(values, size, axis=1)[:, :: max(size // 2, 1)]
        for name, values in series.items()
    }
    motion = _motion_channels(list(series))
    columns = {f"{name}:{s}": v for name in motion for s, v in summaries(short[name]).items()}
    for sensor in (motion[start : start + 3] for start in range(0, len(motion), 3)):
        for a, b in combinations(sensor, 2):
            first, second = (short[n] - columns[f"{n}:mean"][..., None] for n in (a, b))
            spread = np.sqrt(columns[f"{a}:variance"] * columns[f"{b}:variance"])
            covariance = (first * second).mean(axis=-1)
            columns[f"{a}*{b}:correlation"] = covariance / np.where(spread > 1e-12, spread, np.inf)
    return columns | {name: short[name].mean(axis=-1) for name in series if name not in motion}


def summaries(values: np.ndarray) -> Columns:
    """Mean, variance and the share of steps that cross the mean, over the last axis."""
    missing = np.isnan(values)
    average = np.nanmean if missing.any() else np.mean
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a channel that is missing throughout
        mean = average(values, axis=-1, keepdims=True)
        deviations = values - mean
        above = deviations > 1e-12 * np.abs(mean)  # rounding must not make a flat series cross
        known = ~(missing[..., 1:] | missing[..., :-1])
        crossings = ((above[..., 1:] != above[..., :-1]) & known).sum(axis=-1) / known.sum(axis=-1)
        variance = average(np.square(deviations), axis=-1)
    return {"mean": mean[..., 0], "variance": variance, "crossing_rate": crossings}


def hours_of_day(samples: Samples) -> np.ndarray:
    """Local time at the start of each row."""
    hours = np.empty(len(samples))
    for name, rows in samples.rows_by("recording").items():
        clock = samples.recordings[name].clock_at(samples.column("start_s")[rows])
        hours[rows] = clock.hour + clock.minute / 60 + clock.second / 3600
    return hours


def _motion_channels(channels: Sequence[str]) -> list[str]:
    """Those named like acceleration; or else all that are not named like audio."""
    named = [c for c in channels if c.lower().startswith("acc") or c.lower() in ("x", "y", "z")]
    return named or [c for c in channels if not c.lower().startswith("audio")]
