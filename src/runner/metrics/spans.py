"""Arithmetic on stretches of time, which are sorted and do not overlap."""

import numpy as np

Spans = np.ndarray
"""Of shape (n, 2): each stretch's start and end, in whole ticks so that sums are exact."""
TICKS_PER_SECOND = 1_000_000
ROUNDING = 2
"""Two times that are this many ticks apart may be one time, computed in two ways."""


def ticks(seconds: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.round(np.multiply(seconds, TICKS_PER_SECOND)), dtype=np.int64)


def lengths(spans: Spans) -> np.ndarray:
    return np.asarray(spans[:, 1] - spans[:, 0])


def joined(spans: Spans, closer_than: int = 0) -> Spans:
    """Join the spans that touch, overlap or lie closer together than this many ticks."""
    if not len(spans):
        return spans
    ends = np.maximum.accumulate(spans[:, 1])
    is_apart = spans[1:, 0] - ends[:-1] >= max(closer_than - ROUNDING, ROUNDING + 1)
    return np.column_stack([spans[np.r_[True, is_apart], 0], ends[np.r_[is_apart, True]]])


def split(spans: Spans, longest: int) -> Spans:
    """Cut each span into pieces of `longest` ticks and a remainder."""
    counts = np.maximum(-((ROUNDING - lengths(spans)) // longest), 1)
    starts = np.repeat(spans[:, 0], counts) + longest * _places(counts)
    return np.column_stack([starts, np.minimum(starts + longest, np.repeat(spans[:, 1], counts))])


def intersection(spans: Spans, others: Spans) -> Spans:
    """The parts of `spans` that lie within `others`."""
    first = np.searchsorted(others[:, 1], spans[:, 0], side="right")
    counts = np.maximum(np.searchsorted(others[:, 0], spans[:, 1]) - first, 0)
    left, right = np.repeat(spans, counts, 0), others[np.repeat(first, counts) + _places(counts)]
    parts = np.column_stack(
        [np.maximum(left[:, 0], right[:, 0]), np.minimum(left[:, 1], right[:, 1])]
    )
    return parts[lengths(parts) > ROUNDING]


def covered(spans: Spans, by: Spans) -> np.ndarray:
    """How many ticks of each span lie within `by`. Here `spans` may overlap each other."""
    if not len(by):
        return np.zeros(len(spans), np.int64)
    latest = np.maximum(np.searchsorted(by[:, 0], spans, side="right") - 1, 0)
    sizes = lengths(by)
    so_far = (np.cumsum(sizes) - sizes)[latest] + np.clip(spans - by[latest, 0], 0, sizes[latest])
    return lengths(so_far)


def _places(counts: np.ndarray) -> np.ndarray:
    """0, 1, 2 and so on, within each of consecutive groups of these sizes."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
