"""Bring samples onto a regular grid without reading ahead: by averaging, and by holding values."""

import numpy as np
import pandas as pd

from runner.utilities.arrays import mean_of_runs, runs

_RECENT_STEPS = 20
"""The usual time between a sensor's readings is judged from this many before the latest."""
_LONG_STEP_QUANTILE = 0.9
_SLOWER_FROM = 1.25
"""A sensor whose readings are this many grid steps apart is slower than the grid."""
_HELD_STEPS = 3
"""A slower sensor's value is held for this many of its steps, as a watch often loses a reading."""
_ROUNDING = 1e-3


def sample_and_hold(
    places: np.ndarray,
    values: np.ndarray,
    length: int,
    lasting: float | None = None,
    begin: int = 0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`length` samples, none of which depends on a reading made after the middle of its step.

    `places` are the sorted times of the rows of `values`, counted in samples of the new grid. Each
    sample is the mean of the rows nearest to it. One without rows repeats the sample before it
    while the next row is not yet overdue, and is NaN after that. `lasting` is the number of
    samples for which a row holds, if that is known; otherwise the recent rows tell.

    Also gives for each sample the row that it began with (-1 before the first), and whether that
    row still holds. The samples before `begin` are left out of all three.

    >>> sample_and_hold(np.array([0.0, 0.25, 2.0]), np.array([[1.0], [2], [5]]), 5, 2)[0].ravel()
    array([1.5, 1.5, 5. , 5. , nan])
    """
    slots = slots_of(places)
    first, stop = np.searchsorted(slots, [0, length])
    first = max(first - _RECENT_STEPS - 1, 0)
    slots, places, values = slots[first:stop], places[first:stop], values[first:stop]
    samples = np.arange(begin, length)
    if not len(slots):
        return (
            np.full((len(samples), values.shape[1]), np.nan),
            np.full(len(samples), -1),
            np.zeros(len(samples), bool),
        )
    starts, stops = runs(slots)
    latest = np.searchsorted(slots[starts], samples, side="right") - 1
    is_covered = slots[starts[latest]] == samples
    if not is_covered.all():
        rows = stops[latest] - 1
        longest = _time_to_next_row(places)[rows] if lasting is None else lasting
        is_covered |= (latest >= 0) & (samples - places[rows] < longest - _ROUNDING)
    means = values if len(starts) == len(slots) else mean_of_runs(values, starts)
    signal = np.where(is_covered[:, None], means[latest], np.nan)
    return signal, np.where(latest >= 0, first + starts[latest], -1), is_covered


def slots_of(places: np.ndarray) -> np.ndarray:
    """The sample that each row is averaged into."""
    return np.floor(places + 0.5 + _ROUNDING).astype(np.int64)


def first_row_needed(places: np.ndarray, begin: int) -> int:
    """The first row on which the samples from `begin` on depend."""
    slots = slots_of(places)
    if not (n_earlier := int(np.searchsorted(slots, begin))):
        return 0
    first_of_held_sample = int(np.searchsorted(slots, slots[n_earlier - 1]))
    return max(min(first_of_held_sample, n_earlier - _RECENT_STEPS - 1), 0)


def _time_to_next_row(places: np.ndarray) -> np.ndarray:
    """How long after each row the next one is overdue, as far as the rows up to it tell."""
    recent = pd.Series(np.diff(places, prepend=np.nan)).rolling(_RECENT_STEPS, min_periods=1)
    usual, long = (recent.quantile(q, interpolation="lower") for q in (0.5, _LONG_STEP_QUANTILE))
    return np.asarray(long.where(usual < _SLOWER_FROM, _HELD_STEPS * usual).fillna(0))
