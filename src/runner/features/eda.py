"""Features of skin conductance: its slow level, and the responses on top of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.ndimage import uniform_filter1d

from runner.core.bounds import Positive
from runner.core.channels import kinds_of
from runner.core.errors import DataError
from runner.features.windows import AcrossChannels, where_whole
from runner.utilities.arrays import true_runs
from runner.utilities.text import some_of

_TONIC_QUANTILE = 0.1
"""Responses only add to the level, so a low quantile lies near it."""
_STEEP_SHARE = 0.25
"""A rise is timed while its slope is over this share of its steepest, so that a flat or drifting
level before and after a response does not count as part of it."""


@dataclass(frozen=True, kw_only=True)
class FindsResponses(AcrossChannels):
    """A feature set that finds skin conductance responses."""

    longest_rise_s: Positive | None = 5.0
    """A rise of skin conductance that takes longer is not a response. None for no limit."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A model that was saved without this setting was trained without a limit.
        vars(self).update({"longest_rise_s": None} | state)


@dataclass(frozen=True, kw_only=True)
class Eda(FindsResponses):
    """Skin conductance: its tonic level and slope, and the rate and size of its responses."""

    input: Literal["standardized", "raw"] = "raw"
    """The signal as recorded, or as `normalization` leaves it."""
    least_response: Positive = 0.02
    """In the signal's unit, usually microsiemens."""
    smoothing_s: Positive = 1.0
    """The length of the smoothing before responses are sought, in seconds."""

    def describe_windows(
        self, windows: np.ndarray, channels: Sequence[str], rate: float
    ) -> dict[str, np.ndarray]:
        columns = [index for index, kind in enumerate(kinds_of(channels)) if kind == "eda"]
        if not columns:
            raise DataError(
                "features=eda needs a channel named like eda or gsr, and the data has "
                f"{some_of(list(channels))}. Rename it, give it the kind eda in dataset.kinds, "
                "or use features=by_channel."
            )
        return {
            f"{channels[column]}:{name}": values
            for column in columns
            for name, values in where_whole(self._channel, windows[:, :, column], rate).items()
        }

    def _channel(self, windows: np.ndarray, rate: float) -> dict[str, np.ndarray]:
        size = windows.shape[1]
        minutes = (np.arange(size) - (size - 1) / 2) / rate / 60
        slope = windows @ minutes / max(minutes @ minutes, 1e-300)
        level = windows - slope[:, None] * minutes
        width = max(1, round(self.smoothing_s * rate))
        smooth = uniform_filter1d(windows, width, mode="nearest")
        if self.longest_rise_s is None:
            rises = _rises(smooth)
        else:  # smoothing lengthens a rise
            rises = _quick_rises(smooth, max(1, round(self.longest_rise_s * rate)) + width - 1)
        responses = np.where(rises >= self.least_response, rises, 0)
        count = np.count_nonzero(responses, axis=1)
        return {
            "tonic": np.quantile(level, _TONIC_QUANTILE, axis=1),
            "tonic_slope_per_min": slope,
            "phasic_spread": level.std(axis=1),
            "responses_per_min": count * 60 * rate / size,
            "mean_response": responses.sum(axis=1) / np.maximum(count, 1),
            "largest_response": responses.max(axis=1, initial=0),
        }


def _rises(windows: np.ndarray) -> np.ndarray:
    """At each peak, its height above the trough before it; 0 elsewhere."""
    falling = np.diff(windows, axis=1, prepend=np.inf) < 0
    last_trough = np.maximum.accumulate(np.where(falling, np.arange(windows.shape[1]), 0), axis=1)
    heights = windows - np.take_along_axis(windows, last_trough, axis=1)
    return np.asarray(heights[:, :-1] * falling[:, 1:])


def _quick_rises(windows: np.ndarray, most_steps: int) -> np.ndarray:
    """As `_rises`, of those that begin within the window and are steep for at most `most_steps`."""
    values, slopes = windows.ravel(), np.diff(windows, axis=1, prepend=np.inf).ravel()
    troughs, rise_of = np.flatnonzero(slopes < 0), np.cumsum(slopes < 0) - 1
    peaks = np.r_[troughs[1:], len(values)] - 1
    steepest = np.maximum.reduceat(slopes, troughs)[rise_of]
    is_steep = (slopes > 0) & (slopes >= _STEEP_SHARE * steepest)
    starts, stops = true_runs(is_steep)
    n_steepest = np.r_[0, np.cumsum(slopes == steepest)]
    size = windows.shape[1]
    kept = (n_steepest[stops] > n_steepest[starts]) & (stops - starts <= most_steps)
    kept &= (starts % size > 1) & (peaks[rise_of[starts]] % size < size - 1)
    rises, stops = rise_of[starts[kept]], stops[kept]
    # A level that drifted upwards before the response adds nothing to its height.
    onsets = np.maximum(troughs[rises], stops - 1 - most_steps)
    heights = np.zeros(len(values))
    heights[peaks[rises]] = values[peaks[rises]] - values[onsets]
    return heights.reshape(windows.shape)
