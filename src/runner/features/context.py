"""What the neighbouring windows look like."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from runner.core.samples import Samples


def mean_around(
    values: np.ndarray, samples: Samples, width: int, causal: bool = False
) -> np.ndarray:
    """Each column's mean over `width` rows of the same sequence, around each row or up to it.

    Near an end there are fewer rows. Missing values are passed over.
    """
    begins, stops = _sequence_bounds(samples)
    rows, ahead = np.arange(len(values)), 0 if causal else width // 2
    first, stop = np.maximum(rows + ahead + 1 - width, begins), np.minimum(rows + ahead + 1, stops)
    # Not a running sum, whose rounding would let one person's rows affect the next one's.
    places = first[:, None] + np.arange(width)
    inside = places < stop[:, None]
    pointers = np.r_[0, np.cumsum(stop - first)]
    ones = np.ones(pointers[-1], values.dtype)
    neighbours = csr_array((ones, places[inside], pointers), shape=(len(values), len(values)))
    known = np.isfinite(values)
    if known.all():
        return np.asarray(neighbours @ values / (stop - first).astype(values.dtype)[:, None])
    counts = neighbours @ known.astype(values.dtype)
    return np.asarray(neighbours @ np.where(known, values, 0) / np.where(counts, counts, np.nan))


def means_over(
    values: np.ndarray, samples: Samples, spans: Sequence[tuple[int, int]]
) -> list[np.ndarray]:
    """The means of finite `values` over each span of (rows before, rows after).

    As in `mean_around` a span ends with its sequence, but here its width costs no time.
    """
    begins, stops = _sequence_bounds(samples)
    # Each sequence has its own running sum, so that no rounding passes from one to the next.
    sums = values.astype(float)
    for own in samples.sequences():
        np.cumsum(sums[own[0] : own[-1] + 1], axis=0, out=sums[own[0] : own[-1] + 1])
    rows, means = np.arange(len(values)), []
    for before, after in spans:
        first = np.maximum(rows - before, begins)
        last = np.minimum(rows + after, stops - 1)
        total = sums[last] - sums[first] + values[first]
        means.append((total / (last + 1 - first)[:, None]).astype(values.dtype))
    return means


def median_around(
    values: np.ndarray, samples: Samples, width: int, causal: bool = False
) -> np.ndarray:
    """As `mean_around`, with the median."""
    own = pd.DataFrame(values).groupby(_sequence_bounds(samples)[0])
    return np.asarray(own.rolling(width, min_periods=1, center=not causal).median().to_numpy())


def shifted(values: np.ndarray, samples: Samples, steps: int) -> np.ndarray:
    """The row that many steps later, or earlier; near an end of its sequence, the last there is."""
    begins, stops = _sequence_bounds(samples)
    return np.asarray(values[np.clip(np.arange(len(values)) + steps, begins, stops - 1)])


def _sequence_bounds(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    lengths = [len(rows) for rows in samples.sequences()]
    stops = np.cumsum(lengths)
    return np.repeat(stops - lengths, lengths), np.repeat(stops, lengths)
