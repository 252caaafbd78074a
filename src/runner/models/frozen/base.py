"""What the frozen estimators share."""

from typing import Any

import numpy as np


class NotFreezable(Exception):
    """The estimator has a setting that its frozen form does not cover."""


def require(holds: Any, setting: str) -> None:
    if not holds:
        raise NotFreezable(setting)


def checked_rows(X: Any, n_features: int, dtype: Any = None, gaps: bool = False) -> np.ndarray:
    """Refuses what scikit-learn would: a NaN must not turn into a vote for the first class."""
    rows = np.asarray(X, dtype)
    if rows.dtype not in (np.float32, np.float64):
        rows = rows.astype(float)
    if rows.ndim != 2 or rows.shape[1] != n_features:
        raise ValueError(f"The model takes {n_features} features, not an array of {rows.shape}.")
    if not gaps and not np.isfinite(rows).all():
        raise ValueError("The model cannot take features that are missing or infinite.")
    return rows


def softmax(scores: np.ndarray) -> np.ndarray:
    """In the precision and the memory order of the scores, which decide the last digit."""
    shares = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def from_log_odds(scores: np.ndarray) -> np.ndarray:
    """Probabilities from a column for each class, or from that of the second of two."""
    from scipy.special import expit

    if scores.ndim == 2 and scores.shape[1] > 1:
        return softmax(scores)
    second = expit(scores.ravel())
    return np.column_stack([1 - second, second])
