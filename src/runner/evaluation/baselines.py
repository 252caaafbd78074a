"""What can be scored without looking at the signal."""

import numpy as np
import pandas as pd

from runner.core.samples import Samples
from runner.evaluation.splits import testable

_POSITION_BINS = 50


def majority_class(train: Samples, test: Samples) -> np.ndarray:
    """Of both parts together: in balanced data, a training part's majority is never the tested
    person's class, and would score below chance."""
    labels = np.r_[
        train.labels[train.is_labelled & testable(train.table)], test.labels[test.is_labelled]
    ]
    counts = pd.Series(labels).value_counts().sort_index()
    return np.full(len(test), counts.idxmax(), dtype=object)


def position_only(train: Samples, test: Samples) -> np.ndarray:
    """The class most typical of each fiftieth of a recording, classes weighted equally."""
    known = train.is_labelled
    codes, classes = pd.factorize(train.labels[known], sort=True)
    counts = np.zeros((_POSITION_BINS, len(classes)))
    np.add.at(counts, (position_bins(train)[known], codes), 1)
    return np.asarray(classes[(counts / counts.sum(axis=0)).argmax(axis=1)][position_bins(test)])


def position_bins(samples: Samples) -> np.ndarray:
    codes, names = pd.factorize(samples.table["recording"])
    lengths = np.array([len(samples.recordings[name]) for name in names])[codes]
    middles = samples.column("first") + samples.column("size") // 2
    return np.asarray(middles * _POSITION_BINS // lengths)
