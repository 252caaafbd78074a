"""Runs of equal values, percentiles, column statistics, and blocks of rows."""

import math
from collections.abc import Iterator

import numpy as np

_BLOCK_CELLS = 2**22


def runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the stop of each run of equal values."""
    if not len(values):
        return np.empty(0, int), np.empty(0, int)
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.r_[0, changes], np.r_[changes, len(values)]


def true_runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the stop of each run of True."""
    starts, stops = runs(mask)
    return starts[mask[starts]], stops[mask[starts]]


def percentiles(values: np.ndarray, percents: float | tuple[float, ...]) -> np.ndarray:
    """`np.percentile` along the first axis of finite values. On small arrays that spends nine
    tenths of its time on its options."""
    ordered, places = np.sort(values, axis=0), np.asarray(percents) / 100 * (len(values) - 1)
    below = places.astype(int)
    low, high = ordered[below], ordered[np.minimum(below + 1, len(values) - 1)]
    shares = (places - below).reshape(places.shape + (1,) * (values.ndim - 1))
    return np.asarray(low + shares * (high - low))


def row_blocks(values: np.ndarray) -> Iterator[slice]:
    """Slices of rows that are small enough to copy freely. Most tables are a single one."""
    size = max(1, _BLOCK_CELLS // max(1, math.prod(values.shape[1:])))
    return (slice(start, start + size) for start in range(0, max(len(values), 1), size))


def column_statistics(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of each column's finite values; a spread of 1 if it is flat."""
    is_finite = np.isfinite(values)
    count, is_whole = np.maximum(is_finite.sum(axis=0), 1), is_finite.all()
    # A mask makes the sums several times slower.
    blocks = [(values[rows], True if is_whole else is_finite[rows]) for rows in row_blocks(values)]
    mean = np.sum([own.sum(axis=0, where=mask, dtype=float) for own, mask in blocks], 0) / count
    squares = [np.square(own - mean).sum(axis=0, where=mask) for own, mask in blocks]
    spread = np.sqrt(np.sum(squares, axis=0) / count)
    return mean, np.where(spread > 1e-10 * np.abs(mean), spread, 1.0)


def mean_of_runs(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The mean of the values present in each run of rows."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        sums = np.add.reduceat(np.where(present, values, 0), starts)
        return np.asarray(sums / np.add.reduceat(present, starts, dtype=int))
