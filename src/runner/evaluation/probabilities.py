"""How well the `p_` columns say what they claim, and how well they rank."""

import numpy as np
import pandas as pd

_BINS = 10


def reliability(confidence: np.ndarray, correct: np.ndarray) -> pd.DataFrame:
    """Per tenth of confidence that occurs: its samples, their mean confidence and accuracy."""
    counts, claimed, hits = _binned(confidence, correct)
    used = counts > 0
    return pd.DataFrame(
        {
            "lowest": np.flatnonzero(used) / _BINS,
            "samples": counts[used],
            "confidence": claimed[used] / counts[used],
            "accuracy": hits[used] / counts[used],
        }
    )


def calibration_error(confidence: np.ndarray, correct: np.ndarray) -> float:
    """The gap between confidence and accuracy in each tenth, averaged over the samples."""
    _, claimed, hits = _binned(confidence, correct)
    return float(np.abs(claimed - hits).sum() / len(confidence))


def macro_auc(proba: np.ndarray, truth: np.ndarray) -> float:
    """The area under the ROC curve of each class that occurs against the rest, averaged.

    `truth` holds column numbers. NaN if only one class occurs.
    """
    areas = []
    for code in np.unique(truth):
        own, others = proba[truth == code, code], np.sort(proba[truth != code, code])
        if len(others):
            below = np.searchsorted(others, own, "left") + np.searchsorted(others, own, "right")
            areas.append(below.mean() / 2 / len(others))
    return float(np.mean(areas)) if areas else np.nan


def _binned(confidence: np.ndarray, correct: np.ndarray) -> list[np.ndarray]:
    bins = np.clip(np.nan_to_num(confidence * _BINS).astype(int), 0, _BINS - 1)
    return [np.bincount(bins, weights, _BINS) for weights in (None, confidence, correct)]
