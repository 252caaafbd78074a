"""What the neighbouring windows look like."""

import numpy as np

from runner.core.samples import Samples


def mean_around(
    values: np.ndarray, samples: Samples, width: int, causal: bool = False
) -> np.ndarray:
    """Each column's mean over `width` rows of the same sequence, around each row or up to it.

    Near an end there are fewer rows. Missing values are passed over.
    """
    lengths = [len(rows) for rows in samples.sequences()]
    stops = np.cumsum(lengths)
    rows, ahead = np.arange(len(values)), 0 if causal else width // 2
    first = np.maximum(rows + ahead + 1 - width, np.repeat(stops - lengths, lengths))
    stop = np.minimum(rows + ahead + 1, np.repeat(stops, lengths))
    known = np.isfinite(values)
    filled, sums, counts = (
        np.where(known, values, 0),
        np.zeros(values.shape),
        np.zeros(values.shape),
    )
    # Not a running sum, whose rounding would let one person's rows affect the next one's.
    for step in range(width):
        inside = np.flatnonzero(first + step < stop)
        sums[inside] += filled[first[inside] + step]
        counts[inside] += known[first[inside] + step]
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))
