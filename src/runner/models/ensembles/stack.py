"""Stacking with one weight per member, learned on grouped inner folds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import log_softmax, softmax

from runner.core.bounds import AtLeastTwo
from runner.core.samples import Samples
from runner.models.base import class_table
from runner.models.corpora import fit_member, own_rows
from runner.models.ensembles.base import Committee, joined_flags, proba_in
from runner.models.inner_folds import inner_folds

PROBA_FLOOR = 0.01  # so that no member's zero is a veto
_PULL = 2.0  # toward equal weights, which decides when there are few rows


@dataclass(eq=False, repr=False)
class Stack(Committee):
    """Several classifiers, weighted by how they do on people they were not fitted on.

    The answer is the softmax of a weighted sum of their log probabilities. The weights are not
    negative, and minimize the class-balanced log loss of held-out training subjects. With so few
    parameters, a hundred subjects are enough to learn them.
    """

    n_folds: AtLeastTwo = 5
    """The number of inner folds."""
    learn_weights: bool = True
    """If false, all members count equally."""
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        super().fit(samples)
        self.weights_ = np.full(len(self.members_), 1 / len(self.members_))
        if self.learn_weights and len(self.classes_) > 1:
            self.weights_ = pooling_weights(*self._held_out(samples), _PULL)
        return self

    def _held_out(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        """Log probabilities as (members, rows, classes), and class codes. Extra corpora train."""
        own = own_rows(samples)
        scored = np.flatnonzero((own if own.any() else ~own) & samples.is_labelled)
        scores, labels = [], []
        for _, rows in inner_folds(samples.take(scored), self.n_folds, self.seed):
            train = samples.take(np.delete(np.arange(len(samples)), scored[rows]))
            test = samples.take(scored[rows]).blind()
            members = [fit_member(member, train) for member in self.templates().values()]
            scores.append(self._log_proba([member.predict_table(test) for member in members]))
            labels.append(samples.labels[scored[rows]])
        return np.concatenate(scores, axis=1), np.searchsorted(
            self.classes_, np.concatenate(labels)
        )

    def _log_proba(self, tables: list[pd.DataFrame]) -> np.ndarray:
        return np.log(np.array([proba_in(table, self.classes_) for table in tables]) + PROBA_FLOOR)

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        tables = [member.predict_table(samples) for member in self.members_.values()]
        proba = softmax(np.tensordot(self.weights_, self._log_proba(tables), axes=1), axis=1)
        return class_table(self.classes_, proba, None, **joined_flags(tables))

    def tables(self) -> dict[str, pd.DataFrame]:
        weights = pd.DataFrame({"classifier": list(self.members_), "weight": self.weights_})
        return super().tables() | {"stack_weights": weights}


def pooling_weights(
    scores: np.ndarray,
    codes: np.ndarray,
    pull: float,
    n_rows: float | None = None,
    free_scale: bool = False,
) -> np.ndarray:
    """The members' weights with the least class-balanced log loss, none of them negative.

    `scores` are log probabilities as (members, rows, classes), which count as `n_rows` rows. The
    weights are pulled toward equal ones that sum to one, or with `free_scale` toward their mean.
    """
    from scipy.optimize import minimize

    equal, truth = np.full(len(scores), 1 / len(scores)), np.eye(scores.shape[2])[codes]
    importance = (1 / np.bincount(codes)[codes])[:, None]
    importance /= importance.mean() * (len(codes) / (n_rows or len(codes)))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_proba = log_softmax(np.tensordot(weights, scores, axes=1), axis=1)
        apart = weights - (weights.mean() if free_scale else equal)
        value = -(importance * truth * log_proba).sum() + pull * np.square(apart).sum()
        slope = np.tensordot(scores, importance * (np.exp(log_proba) - truth), axes=2)
        return value, slope + 2 * pull * apart

    best = minimize(loss, equal, jac=True, bounds=[(0, None)] * len(equal)).x
    # If no member beats chance, all weights are zero, and no class would be preferred.
    return np.asarray(best if best.any() else equal)
