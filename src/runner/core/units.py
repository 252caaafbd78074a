"""The unit that gets one answer: a window, a recording or a subject."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from runner.core.samples import UNLABELLED, Samples

Per = Literal["window", "recording", "subject"]


def unit_numbers(samples: Samples, per: str) -> np.ndarray:
    """The number of each row's subject or recording, counted in order of first appearance."""
    return np.asarray(pd.factorize(samples.table[per])[0])


def unit_means(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    """A row for each unit, with the mean of its rows that are not NaN."""
    order, known = np.argsort(units, kind="stable"), np.isfinite(values)
    starts = np.searchsorted(units[order], np.arange(units.max() + 1))
    sums, counts = (
        np.add.reduceat(v[order], starts, dtype=float) for v in (np.where(known, values, 0), known)
    )
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def one_row_each(samples: Samples, units: np.ndarray) -> Samples:
    """The first row of each unit, with the unit's class or the mean of its values."""
    firsts = samples.take(np.unique(units, return_index=True)[1])
    if samples.truth is not None:
        return replace(firsts, truth=unit_means(samples.truth, units))
    labels = pd.Series(samples.labels, dtype=object).where(samples.is_labelled)
    return firsts.with_labels(labels.groupby(units).first().fillna(UNLABELLED).to_numpy(object))
