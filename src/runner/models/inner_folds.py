"""Grouped folds inside a training set, for tuning, calibration, selection and early stopping."""

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.samples import Samples


def inner_groups(samples: Samples) -> np.ndarray:
    """A group number per row: by subject; for one person by day, else recording, else time."""
    labelled = samples.is_learned_from
    for column in ("subject", "day", "recording"):
        groups = pd.factorize(samples.table[column], sort=True)[0]
        if len(np.unique(groups[labelled])) > 1:
            return np.asarray(groups)
    if labelled.sum() < 2:
        raise DataError("There is too little training data to hold any of it out.")
    return np.asarray(np.maximum(np.cumsum(labelled) - 1, 0) * 5 // labelled.sum())


def inner_folds(samples: Samples, n_folds: int, seed: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Up to `n_folds` pairs of training and held-out row indices that share no group.

    Groups are dealt out in order of their commonest class, which stratifies the folds where a
    person has one class, or else in order of their mean value. Groups without labels always train.
    """
    groups = inner_groups(samples)
    known = samples.is_learned_from
    numbers, rows = np.unique(groups[known], return_inverse=True)
    codes = pd.factorize(samples.labels[known], sort=True)[0]
    counts = np.zeros((len(numbers), codes.max() + 1), int)
    np.add.at(counts, (rows, codes), 1)
    shuffled = np.random.default_rng(seed).permutation(len(numbers))
    dealt = numbers[shuffled[np.argsort(counts[shuffled].argmax(axis=1), kind="stable")]]
    n_folds = min(n_folds, len(dealt))
    if samples.truth is not None and samples.truth.ndim == 1:
        means = pd.Series(samples.truth[known]).groupby(groups[known]).mean()
        ranks = means[dealt].rank(method="first", na_option="bottom").to_numpy() - 1
        dealt = dealt[np.argsort(ranks // n_folds, kind="stable")]  # at random among neighbours
    held_out = [np.isin(groups, dealt[fold::n_folds]) for fold in range(n_folds)]
    return [(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in held_out]
