"""How the score rises as the least trusted predictions are left unanswered."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from runner.metrics import confusion as metrics

_SHARES = (1.0, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5)


def unflagged(predictions: pd.DataFrame) -> np.ndarray:
    return np.asarray(predictions["flag"].fillna("") == "")


def kept_scores(
    predictions: pd.DataFrame, kept: np.ndarray, classes: Sequence[str]
) -> dict[str, float]:
    """The share that is kept, and its UAR: NaN if a class is lost, which would flatter it."""
    rows = predictions[kept]
    whole = set(rows["truth"]) == set(predictions["truth"])
    matrix = metrics.confusion(rows["truth"], rows["predicted"], classes)
    return {
        "coverage": float(kept.mean()),
        "uar": float(metrics.balanced_accuracy(matrix)) if whole else np.nan,
    }


def score_by_coverage(
    predictions: pd.DataFrame, trust: Mapping[str, np.ndarray], classes: Sequence[str]
) -> pd.DataFrame:
    """For each named measure of trust, the scores of the rows that it ranks highest.

    Rows that tie are kept together, so that their order cannot decide.
    """
    rows = []
    for name, values in trust.items():
        cuts = np.quantile(values, 1 - np.array(_SHARES), method="lower")
        for least in np.unique(cuts):
            scores = kept_scores(predictions, values >= least, classes)
            rows.append({"kept_by": name, "at_least": least, **scores})
    return pd.DataFrame(rows)
