"""A truth that is a number: where a recording keeps it, and which value a window gets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.recording import UNITS, Recording

VALUE = "value"
"""The name of the target, and of its truth in `Recording.truth`."""


def numbers_in(labels: pd.Categorical) -> np.ndarray | None:
    """Each label as a number, or NaN where there is none. None if one of them is no number."""
    used, places = np.unique(labels.codes, return_inverse=True)
    try:
        numbers = labels.categories[used[used >= 0]].astype(float).to_numpy()
    except ValueError:
        return None
    return np.asarray(np.r_[[np.nan] * int((used < 0).any()), numbers][places])


def with_value(recording: Recording, value: np.ndarray | float | None) -> Recording:
    """The recording with this as its only truth. An infinite value counts as unknown."""
    truth = {} if value is None else {VALUE: np.where(np.isfinite(value), value, np.nan)[()]}
    return replace(recording, labels=None, label=None, truth=truth)


def with_channel_as_value(recording: Recording, channel: str) -> Recording:
    """The channel becomes the truth, and is no longer part of the signal."""
    values, kinds = recording.signal[:, recording.channels.index(channel)], recording.channel_kinds
    rest = recording.with_channels([name for name in recording.channels if name != channel])
    if channel in (units := rest.info.get(UNITS, {})):
        units = {name: unit for name, unit in units.items() if name != channel}
        rest = replace(rest, info={**rest.info, UNITS: units})
    rest = replace(rest, kinds=None).with_kinds({name: kinds[name] for name in rest.channels})
    return with_value(rest, values.astype(float))


def window_means(values: np.ndarray, first: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The mean of the known values in each window; NaN if under half of the usual number are known.

    The usual number follows from the typical distance between two known values, so that a
    reference which was measured more slowly than the signal still gives each window a value.

    >>> every_other = np.array([1, np.nan, 3, np.nan, 5, np.nan, np.nan, np.nan])
    >>> window_means(every_other, np.array([0, 2, 5]), np.array([4, 4, 3])).tolist()
    [2.0, 4.0, nan]
    """
    places = np.flatnonzero(np.isfinite(values))
    if not len(places):
        return np.full(len(first), np.nan)
    known, spacing = values[places], np.median(np.diff(places)) if len(places) > 1 else np.inf
    start, stop = np.searchsorted(places, [first, first + size])
    is_covered = stop - start >= np.maximum(np.floor(size / spacing) / 2, 1)
    sums, changes = np.r_[0, np.cumsum(known - known[0])], np.r_[0, np.cumsum(np.diff(known) != 0)]
    means = known[0] + (sums[stop] - sums[start]) / np.maximum(stop - start, 1)
    # A steady value, such as a rank on a scale, must not pick up the running sum's rounding.
    start = start.clip(max=len(known) - 1)
    is_steady = changes[np.maximum(stop - 1, 0)] == changes[start]
    return np.where(is_covered, np.where(is_steady, known[start], means), np.nan)
