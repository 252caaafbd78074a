"""Weights for a blend that stay steady when there are few subjects to learn them from."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

Losses = Callable[[np.ndarray, Any], np.ndarray]
_BAGS, _PICKS = 25, 4
_MOST_ROWS = 5000


def bagged_weights(
    outputs: np.ndarray,
    losses: Losses,
    groups: np.ndarray,
    seed: int,
) -> np.ndarray:
    """The share of each candidate, by bagged ensemble selection (Caruana et al., 2004).

    `outputs` are held-out answers as (candidates, rows, ...). `losses` maps such an array, and the
    numbers of its rows, to a loss for each. Each bag resamples the groups, which count equally, and
    then adds the candidate that most lowers the loss of the mean, a few times over.
    """
    rows = np.arange(0, len(groups), -(-len(groups) // _MOST_ROWS))
    outputs, codes = outputs[:, rows], pd.factorize(groups[rows])[0]
    sizes, picks = np.bincount(codes), np.zeros(len(outputs))
    chances = np.full(len(sizes), 1 / len(sizes))
    for counts in np.random.default_rng(seed).multinomial(len(sizes), chances, _BAGS):
        total, importance = np.zeros_like(outputs[0]), (counts / sizes)[codes]
        for size in range(1, _PICKS + 1):
            best = int(np.argmin(losses((total + outputs) / size, rows) @ importance))
            total += outputs[best]
            picks[best] += 1
    return picks / picks.sum()


def without_small(weights: np.ndarray, least: float) -> np.ndarray:
    """A candidate with a smaller share is dropped, and need never be fitted on all the data."""
    kept = weights * (weights >= min(least, weights.max()))
    return np.asarray(kept / kept.sum())
