"""Scores per source and per attribute of the subjects, which a pooled score can hide."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.experiment.tasks.base import Task

_MOST_GROUPS = 12
"""An attribute with more values than this is a name or a remark, and not a grouping."""
_BANDS = 3
"""A number with more than twice as many values, such as age, is cut into bands of equal size."""


def subgroup_scores(
    task: Task, predictions: pd.DataFrame, dataset: Dataset, objective: str, seed: int
) -> pd.DataFrame:
    """A row per group: its size, the objective with its interval, and the headline metrics."""
    rows = []
    for by, groups in _groupings(predictions, dataset):
        for group, own in predictions.groupby(groups, observed=True):
            scores, interval = task.score(own), (np.nan, np.nan)
            with suppress(KeyError):  # not every metric is a function of sums
                interval = task.interval(own, objective, seed)
            rows.append(
                {"by": by, "group": group, "subjects": own["subject"].nunique(), "n": len(own)}
                | {objective: scores[objective], "low": interval[0], "high": interval[1]}
                | {name: scores[name] for name in task.shown(scores, objective)}
            )
    return pd.DataFrame(rows)


def _groupings(predictions: pd.DataFrame, dataset: Dataset) -> Iterator[tuple[str, pd.Series]]:
    """The group of each row, for each fact that divides the tested people."""
    sources = predictions["recording"].map({r.name: r.source or None for r in dataset.recordings})
    if sources.nunique() > 1:
        yield "source", sources.fillna("unknown")
    facts = pd.DataFrame.from_dict(dict(dataset.attributes), orient="index")
    for name, values in facts.reindex(predictions["subject"].unique()).items():
        groups = _banded(values.dropna())
        if 1 < groups.nunique() <= _MOST_GROUPS:
            order = list(dict.fromkeys([*groups, "unknown"]))
            named = predictions["subject"].map(groups).fillna("unknown")
            yield str(name), named.astype(pd.CategoricalDtype(order))


def _banded(values: pd.Series) -> pd.Series:
    """The name of each subject's group, sorted."""
    numbers = pd.to_numeric(values, errors="coerce").sort_values()
    if numbers.isna().any() or numbers.empty:
        return values.map(str).sort_values()
    if numbers.nunique() <= 2 * _BANDS:
        return numbers.map("{:g}".format)
    bands = numbers.groupby(pd.qcut(numbers, _BANDS, labels=False, duplicates="drop"))
    low, high = (bands.transform(end).map("{:g}".format) for end in ("min", "max"))
    return low.where(low == high, low + " to " + high)
