"""Scores of a ranking, from counts that add up over subjects.

`counts` has the shape (..., 2, levels): the negatives and the positives at each level of the
score, in rising order. A score is NaN where it is not defined.
"""

import numpy as np

from runner.metrics.confusion import ratio


def auc_of_counts(counts: np.ndarray) -> np.ndarray:
    """The area under the ROC curve. A tie counts as half."""
    negatives, positives = counts[..., 0, :], counts[..., 1, :]
    below = negatives.cumsum(axis=-1) - negatives / 2
    pairs = positives.sum(axis=-1) * negatives.sum(axis=-1)
    return ratio((positives * below).sum(axis=-1), pairs)


def average_precision_of_counts(counts: np.ndarray) -> np.ndarray:
    """The mean, over the positives, of the precision with the threshold at their level."""
    falling = counts[..., ::-1]
    above = falling.cumsum(axis=-1)
    precision = above[..., 1, :] / np.maximum(above[..., 0, :] + above[..., 1, :], 1)
    return ratio((falling[..., 1, :] * precision).sum(axis=-1), above[..., 1, -1])
