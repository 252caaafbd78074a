"""Whether a channel drifts through a recording, and so could stand in for a clock."""

import numpy as np
import pandas as pd

from runner.core.samples import UNLABELLED, Samples

DRIFTS_FROM = 0.5
"""The size of a median rank correlation from which a channel is said to drift."""
_FEWEST_WINDOWS = 10
_MOST_RECORDINGS = 100


def channel_drift(samples: Samples) -> pd.DataFrame:
    """Per channel: the median over recordings of the rank correlation between a window's mean and
    its time, and the share of recordings with that sign.

    Only each recording's most scattered class counts, such as the rests between tasks. What changes
    among those is not the activity.
    """
    first, size, rows = samples.column("first"), samples.column("size"), []
    codes = pd.factorize(samples.labels, sort=True)[0]
    for name, own in list(samples.rows_by("recording").items())[:_MOST_RECORDINGS]:
        own = own[samples.labels[own] != UNLABELLED]
        by_class = [own[codes[own] == code] for code in np.unique(codes[own])]
        if by_class := [part for part in by_class if len(part) >= _FEWEST_WINDOWS]:
            own = max(by_class, key=lambda part: first[part].std(ddof=1))
            recording = samples.recordings[name]
            spans = zip(first[own], size[own], strict=True)
            means = np.array([recording.signal[a : a + n].sum(axis=0) / n for a, n in spans])
            found = zip(recording.channels, map(_trend, means.T), strict=True)
            rows.append({channel: trend for channel, trend in found if not np.isnan(trend)})
    correlations = pd.DataFrame(rows)
    median = correlations.median()
    agreeing = (np.sign(correlations) == np.sign(median)).sum() / correlations.count()
    table = pd.DataFrame({"correlation_with_time": median, "share_with_that_sign": agreeing})
    return table.rename_axis("channel").reset_index()


def _trend(values: np.ndarray) -> float:
    """The correlation of their ranks with their places; NaN if they do not vary."""
    places = np.flatnonzero(~np.isnan(values))
    _, codes, counts = np.unique(values[places], return_inverse=True, return_counts=True)
    if len(counts) < 2:
        return np.nan
    return float(np.corrcoef((counts.cumsum() - counts / 2)[codes], places)[0, 1])
