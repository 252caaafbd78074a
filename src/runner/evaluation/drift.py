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
    for name, own in list(samples.rows_by("recording").items())[:_MOST_RECORDINGS]:
        own = own[samples.labels[own] != UNLABELLED]
        by_class = pd.Series(first[own]).groupby(samples.labels[own])
        spreads = by_class.std()[by_class.size() >= _FEWEST_WINDOWS]
        if len(spreads):
            own, recording = own[samples.labels[own] == spreads.idxmax()], samples.recordings[name]
            means = [
                recording.signal[a : a + n].mean(axis=0)
                for a, n in zip(first[own], size[own], strict=True)
            ]
            ranks = pd.DataFrame(means, columns=list(recording.channels)).rank()
            varying = ranks.loc[:, ranks.nunique() > 1]
            rows.append(varying.corrwith(pd.Series(np.arange(len(own)))))
    correlations = pd.DataFrame(rows)
    median = correlations.median()
    agreeing = (np.sign(correlations) == np.sign(median)).sum() / correlations.count()
    table = pd.DataFrame({"correlation_with_time": median, "share_with_that_sign": agreeing})
    return table.rename_axis("channel").reset_index()
