"""The level and course of a signal over the window and its surroundings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.core.bounds import Positive, Share
from runner.core.look_ahead import LookAhead, Timing, reads_whole_subject
from runner.core.samples import Samples
from runner.features.base import FeatureSet
from runner.signal.resampling import fill_missing

_QUANTILES = {"min": 0.0, "q25": 0.25, "median": 0.5, "q75": 0.75, "max": 1.0}
_PARTS = 4
_CHUNK_VALUES = 2**19


@dataclass(frozen=True, kw_only=True)
class MultiScale(FeatureSet):
    """The level and the course of a signal over one, two and four windows.

    Levels are measured from the person's resting level, a low quantile of their own signal.
    """

    scales: tuple[Positive, ...] = (1, 2, 4)
    """The lengths of the spans around each window's middle, in windows."""
    resting_quantile: Share = 0.25
    """The quantile of a person's signal that counts as their resting level."""

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        channels = next(iter(samples.recordings.values())).channels
        resting = self._resting_levels(samples)
        first, sizes, names = (samples.column(name) for name in ("first", "size", "recording"))
        tables = []
        for rows in samples.sequences():
            recording, begin = samples.recordings[names[rows[0]]], first[rows[0]]
            stretch = recording.signal[begin : first[rows[-1]] + sizes[rows[-1]]]
            stretch = fill_missing(stretch - resting[recording.subject])
            span = int(max(self.scales) * sizes[rows[0]])
            for chunk in np.array_split(
                rows, min(len(rows), 1 + len(rows) * span // _CHUNK_VALUES)
            ):
                columns = {
                    f"{channel}:x{scale:g}:{name}": values
                    for channel, series in zip(channels, stretch.T, strict=True)
                    for scale in self.scales
                    for name, values in level_and_course(
                        _around(series, first[chunk] - begin, sizes[rows[0]], scale)
                    ).items()
                }
                tables.append(np.column_stack(list(columns.values())))
        return np.vstack(tables), list(columns)

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return reads_whole_subject("the multiscale feature set", instead="features=by_channel")

    def _resting_levels(self, samples: Samples) -> dict[str, np.ndarray]:
        signals: dict[str, list[np.ndarray]] = {}
        for recording in samples.recordings.values():
            signals.setdefault(recording.subject, []).append(recording.signal)
        return {
            subject: pd.DataFrame(np.vstack(parts)).quantile(self.resting_quantile).to_numpy()
            for subject, parts in signals.items()
        }


def _around(series: np.ndarray, first: np.ndarray, size: int, scale: float) -> np.ndarray:
    """Near an edge the span slides inward. Padding would tell a model where a recording starts."""
    length = min(max(round(scale * size), 1), len(series))
    starts = np.clip(first - (length - size) // 2, 0, len(series) - length)
    return np.asarray(series[starts[:, None] + np.arange(length)])


def level_and_course(spans: np.ndarray) -> dict[str, np.ndarray]:
    """Quantiles, spread, trend and the mean of each quarter, for each row."""
    length = spans.shape[1]
    steps = np.abs(np.diff(spans, axis=1, prepend=spans[:, :1]))
    columns = dict(
        zip(_QUANTILES, np.quantile(spans, list(_QUANTILES.values()), axis=1), strict=True)
    )
    columns |= {
        "root_spread": np.sqrt(spans.std(axis=1)),
        "root_step": np.sqrt(steps.mean(axis=1)),
        "unchanged": (steps == 0).mean(axis=1),
        "trend": (spans * np.linspace(-1, 1, length)).mean(axis=1),
    }
    for part in range(_PARTS):
        start = part * length // _PARTS
        stop = max((part + 1) * length // _PARTS, start + 1)
        columns[f"quarter{part + 1}"] = spans[:, start:stop].mean(axis=1)
    return columns
