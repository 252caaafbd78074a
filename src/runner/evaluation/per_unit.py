"""One row for each subject or recording, and the scores of a diagnosis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from runner.evaluation.bootstrap import Tallies
from runner.evaluation.class_scores import Answers, classes_of
from runner.metrics.confusion import ratio
from runner.metrics.ranking import auc_of_counts

_RANKS = 512
"""The tallies of an AUC sort the scores into this many ranks, and are exact up to as many rows."""
_FIRST = ("subject", "recording", "fold")


def one_row_per(predictions: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The mean of the answers in the rows that share these columns, and the class that wins it.

    The flag is the one that over half of the rows have. `recording` names the first of them.
    """
    classes, groups = classes_of(predictions), predictions.groupby(list(keys), sort=False)
    shares = [f"p_{name}" for name in classes]
    how = dict.fromkeys(_FIRST, "first") | {"start_s": "min", "end_s": "max"}
    how |= dict.fromkeys(["truth", "predicted"], "first" if classes else "mean")
    how |= dict.fromkeys(["low", "high", *shares], "mean")
    units = groups.agg({name: how[name] for name in predictions if name in how})
    if classes:
        proba = units[shares].to_numpy(float)
        winners = np.array(classes, dtype=object)[proba.argmax(axis=1)]
        units["predicted"] = units["predicted"].where(proba.sum(axis=1) == 0, winners)
    if "flag" in predictions:
        units["flag"] = groups["flag"].agg(_usual_flags)
    return units.reset_index(drop=True)


def _usual_flags(flags: pd.Series) -> str:
    counts = flags.fillna("").str.split().explode().value_counts()
    return " ".join(sorted(counts.index[counts > len(flags) / 2]))


def matthews(matrix: np.ndarray) -> np.ndarray:
    """Matthews' correlation coefficient, for any number of classes. 0 if one class is predicted."""
    truly, predicted = (matrix.sum(axis=axis).astype(float) for axis in (-1, -2))
    total, hits = truly.sum(axis=-1), np.trace(matrix, axis1=-2, axis2=-1)
    spreads = [total**2 - np.square(counts).sum(axis=-1) for counts in (truly, predicted)]
    score = ratio(hits * total - (truly * predicted).sum(axis=-1), np.sqrt(spreads[0] * spreads[1]))
    return np.where(spreads[0] > 0, np.nan_to_num(score), np.nan)


def auc_tallies(predictions: pd.DataFrame) -> Tallies:
    """For each subject and class: how many rows of that class, and of others, have each rank."""
    answers, (codes, subjects) = Answers.of(predictions), pd.factorize(predictions["subject"])
    ranks = pd.DataFrame(answers.proba).rank(method="min").to_numpy(int) - 1
    ranks = ranks * _RANKS // len(ranks)
    counts = np.zeros((len(subjects), len(answers.classes), 2, _RANKS))
    for code, own in enumerate(ranks.T):
        np.add.at(counts, (codes, code, (answers.truth == code).astype(int), own), 1)
    return Tallies(list(subjects), counts, _auc_of_ranks, (0.0, 1.0))


def _auc_of_ranks(counts: np.ndarray) -> np.ndarray:
    areas = auc_of_counts(counts)
    return ratio(np.nansum(areas, axis=-1), np.isfinite(areas).sum(axis=-1))
