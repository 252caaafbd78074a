"""Scores of class predictions, all as functions of confusion matrices (truth by predicted)."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

Metric = Callable[[np.ndarray], np.ndarray]


def class_codes(names: Sequence[str], classes: Sequence[str]) -> np.ndarray:
    """Each name's place among the classes."""
    found, distinct = pd.factorize(pd.Series(names, copy=False), use_na_sentinel=False)
    place = {name: code for code, name in enumerate(classes)}
    if any(name not in place for name in distinct):
        raise ValueError(f"A label is not among the classes {list(classes)}.")
    return np.asarray(np.array([place[name] for name in distinct], np.intp)[found])


def confusions(
    truth: Sequence[str], predicted: Sequence[str], classes: Sequence[str], groups: np.ndarray
) -> np.ndarray:
    """A matrix for each group number."""
    n, rows, columns = len(classes), class_codes(truth, classes), class_codes(predicted, classes)
    cells = (groups * n + rows) * n + columns
    return np.bincount(cells, minlength=(groups.max(initial=0) + 1) * n * n).reshape(-1, n, n)


def confusion_of_codes(truth: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    return np.bincount(truth * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, -1)


def confusion(truth: Sequence[str], predicted: Sequence[str], classes: Sequence[str]) -> np.ndarray:
    return np.asarray(confusions(truth, predicted, classes, np.zeros(len(truth), int))[0])


def accuracy(matrix: np.ndarray) -> np.ndarray:
    return ratio(_hits(matrix).sum(axis=-1), matrix.sum(axis=(-2, -1)))


def recalls(matrix: np.ndarray) -> np.ndarray:
    """NaN for a class that never occurs."""
    return ratio(_hits(matrix), matrix.sum(axis=-1))


def precisions(matrix: np.ndarray) -> np.ndarray:
    return ratio(_hits(matrix), matrix.sum(axis=-2))


def f1_scores(matrix: np.ndarray) -> np.ndarray:
    return ratio(2 * _hits(matrix), matrix.sum(axis=-1) + matrix.sum(axis=-2))


def balanced_accuracy(matrix: np.ndarray) -> np.ndarray:
    """The mean recall of the classes that occur; also called UAR."""
    return _mean_where_defined(recalls(matrix))


def macro_f1(matrix: np.ndarray) -> np.ndarray:
    """Over the classes that occur or are predicted."""
    return _mean_where_defined(f1_scores(matrix))


def kappa(matrix: np.ndarray) -> np.ndarray:
    """Cohen's: the accuracy beyond what guessing with the same shares of classes would reach."""
    total = matrix.sum(axis=(-2, -1)).astype(float)
    chance = ratio((matrix.sum(axis=-1) * matrix.sum(axis=-2)).sum(axis=-1), total**2)
    return ratio(accuracy(matrix) - chance, 1 - chance)


METRICS: dict[str, Metric] = {
    "accuracy": accuracy,
    "balanced_accuracy": balanced_accuracy,
    "macro_f1": macro_f1,
}


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(numerator / denominator)


def _hits(matrix: np.ndarray) -> np.ndarray:
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def _mean_where_defined(values: np.ndarray) -> np.ndarray:
    return ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1))
