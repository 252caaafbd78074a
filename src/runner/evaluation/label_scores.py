"""The metrics of label sets. A row in which a label is unknown does not count for that label."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from runner.core.label_sets import members
from runner.evaluation.bootstrap import Tallies
from runner.evaluation.class_scores import classes_of
from runner.metrics.confusion import ratio
from runner.metrics.ranking import auc_of_counts, average_precision_of_counts

PER_LABEL = ("auc", "average_precision", "f1")
"""Each is a metric `<name>_<label>`, and its mean over the scored labels is `macro_<name>`."""
FEWEST_ROWS, FEWEST_SUBJECTS = 5, 3
RULE_FOR_RARE = (
    f"A label is scored if it is present in at least {FEWEST_ROWS} predictions from "
    f"{FEWEST_SUBJECTS} subjects (or half of them, if that is fewer), and absent in as many."
)
_TALLY_CELLS = 2**22
_FEWEST_LEVELS, _MOST_LEVELS = 8, 48


def is_common(truth: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """Whether each label can be scored, by `RULE_FOR_RARE`."""
    codes, names = pd.factorize(subjects)
    fewest = min(FEWEST_SUBJECTS, math.ceil(len(names) / 2))

    def has_enough(rows: np.ndarray) -> bool:
        return bool(rows.sum() >= FEWEST_ROWS and len(np.unique(codes[rows])) >= fewest)

    return np.array([has_enough(own == 1) and has_enough(own == 0) for own in truth.T], bool)


@dataclass(frozen=True, eq=False)
class LabelAnswers:
    """Rows of a predictions table, as arrays with a column for each label."""

    labels: list[str]
    subjects: np.ndarray
    truth: np.ndarray
    """1, 0, or NaN where the label is unknown."""
    predicted: np.ndarray
    proba: np.ndarray
    is_scored: np.ndarray
    """For each label, whether it is common enough. A part of the rows keeps the whole's verdict."""

    @classmethod
    def of(cls, predictions: pd.DataFrame) -> "LabelAnswers":
        labels, subjects = classes_of(predictions), predictions["subject"].to_numpy()
        present, unknown, predicted = (
            members(predictions[name], labels) for name in ("truth", "unknown", "predicted")
        )
        truth = np.where(unknown, np.nan, present)
        proba = predictions[[f"p_{name}" for name in labels]].to_numpy(float)
        return cls(labels, subjects, truth, predicted, proba, is_common(truth, subjects))

    def take(self, rows: np.ndarray) -> "LabelAnswers":
        arrays = ("subjects", "truth", "predicted", "proba")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def counts(self) -> pd.DataFrame:
        """For each label, the subjects who have it and the rows in each of its states."""
        present, absent = (self.truth == 1).sum(axis=0), (self.truth == 0).sum(axis=0)
        return pd.DataFrame(
            {
                "label": self.labels,
                "subjects": [len(set(self.subjects[own == 1])) for own in self.truth.T],
                "present": present,
                "absent": absent,
                "n_unknown": len(self.truth) - present - absent,
                "prevalence": ratio(present, present + absent),
            }
        )

    def per_label(self) -> dict[str, np.ndarray]:
        """Each metric of `PER_LABEL` for each label, with NaN where it is not scored."""
        values = {name: np.full(len(self.labels), np.nan) for name in PER_LABEL}
        for label in np.flatnonzero(self.is_scored & (self.truth == 1).any(axis=0)):
            counts = self._level_counts(int(label))
            values["auc"][label] = auc_of_counts(counts)
            values["average_precision"][label] = average_precision_of_counts(counts)
        values["f1"][self.is_scored] = _f1(self._outcomes().sum(axis=0))[self.is_scored]
        return values

    def scores(self) -> dict[str, float]:
        values = self.per_label()
        scores = {f"macro_{name}": float(_mean(own)) for name, own in values.items()}
        scores["micro_f1"] = float(_micro_f1(self._outcomes().sum(axis=0)))
        scores["n_labels_scored"] = int(self.is_scored.sum())
        for name, own in values.items():
            labelled = zip(self.labels, own, self.is_scored, strict=True)
            scores |= {f"{name}_{label}": float(value) for label, value, kept in labelled if kept}
        return scores

    def tallies(self, metric: str) -> Tallies:
        """Raises KeyError for a name that is no metric."""
        codes, subjects = pd.factorize(self.subjects)
        kind, chosen = self._parsed(metric)
        if kind == "f1":
            sums = np.zeros((len(subjects), len(chosen), 3))
            np.add.at(sums, codes, self._outcomes()[:, chosen])
            combine = _micro_f1 if metric == "micro_f1" else _macro_f1
            return Tallies(list(subjects), sums, combine, (0.0, 1.0))
        # Scores are counted by level, so that the sums stay small. That is exact for a label with
        # few positives. For others, a constant moves the pooled value to the exact one.
        room = _TALLY_CELLS // (4 * len(subjects) * max(len(chosen), 1))
        n_levels = int(np.clip(room, _FEWEST_LEVELS, _MOST_LEVELS))
        sums = np.zeros((len(subjects), len(chosen), 2, 2 * n_levels + 1))
        function = auc_of_counts if kind == "auc" else average_precision_of_counts
        exact = np.zeros(len(chosen))
        for place, label in enumerate(chosen):
            known, states, levels = self._levels(label, n_levels)
            np.add.at(sums[:, place], (codes[known], states, levels), 1)
            exact[place] = function(self._level_counts(label))
        shift = exact - function(sums.sum(axis=0))
        combine = partial(_macro_of_levels, function=function, shift=shift)
        return Tallies(list(subjects), sums, combine, (0.0, 1.0))

    def _parsed(self, metric: str) -> tuple[str, np.ndarray]:
        """The kind of a metric, and the labels that it is about."""
        scored = np.flatnonzero(self.is_scored)
        known = {"micro_f1": ("f1", np.arange(len(self.labels)))}
        for kind in PER_LABEL:
            known[f"macro_{kind}"] = kind, scored
            known |= {f"{kind}_{self.labels[n]}": (kind, np.array([n])) for n in scored}
        return known[metric]

    def _outcomes(self) -> np.ndarray:
        """Whether each row is a hit, a miss or a false alarm, as (rows, labels, 3)."""
        present, absent, said = self.truth == 1, self.truth == 0, self.predicted
        return np.stack([present & said, present & ~said, absent & said], axis=-1)

    def _levels(self, label: int, most: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The known rows, their states and their levels: at a positive's score, or between two."""
        known = ~np.isnan(self.truth[:, label])
        states, proba = self.truth[known, label].astype(int), self.proba[known, label]
        edges = np.unique(proba[states == 1])
        if most is not None and len(edges) > most:
            shares = np.linspace(0, 1, most)
            edges = np.unique(np.quantile(proba[states == 1], shares, method="nearest"))
        return known, states, edges.searchsorted(proba) + edges.searchsorted(proba, "right")

    def _level_counts(self, label: int) -> np.ndarray:
        _, states, levels = self._levels(label, None)
        size = levels.max() + 1
        return np.bincount(states * size + levels, minlength=2 * size).reshape(2, size)


def _f1(outcomes: np.ndarray) -> np.ndarray:
    return ratio(2 * outcomes[..., 0], outcomes[..., 0] + outcomes.sum(axis=-1))


def _macro_f1(outcomes: np.ndarray) -> np.ndarray:
    return _mean(_f1(outcomes))


def _micro_f1(outcomes: np.ndarray) -> np.ndarray:
    return _f1(outcomes.sum(axis=-2))


def _macro_of_levels(
    counts: np.ndarray, function: Callable[[np.ndarray], np.ndarray], shift: np.ndarray
) -> np.ndarray:
    return _mean((function(counts) + shift).clip(0, 1))


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the labels that have a value."""
    return ratio(np.nansum(values, axis=-1), (~np.isnan(values)).sum(axis=-1))
