"""One way to predict a value from windows: a view of their features, and a learner."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin

from runner.core.carried import row_by_row
from runner.core.samples import Samples
from runner.features.context import median_around
from runner.models.auto.recipe import Candidate, context_width
from runner.models.regression.base import Regressor, centre_and_spread, values_of
from runner.models.regression.svm import SvmRegressor

SPARSE = ("one feature", "few features")
_RIDGE_PER_ROW = 0.1
_REWEIGHTINGS = 12
_LEAST_ERROR_DROP = 0.04
"""A further feature must lower the training error by this share."""


@dataclass(eq=False, repr=False)
class ValueRecipe(Candidate, Regressor):
    """A candidate regressor."""

    learner: str = "ridge"

    def fit(self, samples: Samples) -> Self:
        values, known = self._scaled(samples), samples.is_labelled
        merits = rank_correlations(values[known], values_of(samples)[known]) ** 2
        view = self._training_view(values, samples, merits, samples.subjects)
        self.model_ = self._learner(len(view)).fit(view.features.astype(float), values_of(view))
        return self

    def predict(self, samples: Samples) -> np.ndarray:
        view = self._view(self._scaled(samples), samples)
        return np.asarray(row_by_row(self, view.features.astype(float), self.model_.predict))

    def _view(self, values: np.ndarray, samples: Samples) -> Samples:
        if self.learner not in SPARSE or self.context == "none":
            return super()._view(values, samples)
        # A feature that measures the value is far off now and then, which a median passes over.
        own, width = values[:, self.columns_], context_width(self.overlap_)
        medians = median_around(own, samples, width, causal=self.context == "past")
        return samples.with_features(np.hstack([own, medians]), [])

    def _learner(self, n_rows: int) -> Any:
        from sklearn.ensemble import ExtraTreesRegressor
        from sklearn.linear_model import Ridge, RidgeCV

        trees = {"min_samples_leaf": 3, "max_features": 0.2, "random_state": self.seed}
        return {
            "ridge": Ridge(alpha=_RIDGE_PER_ROW * n_rows),
            # Leaving one row out can choose the penalty only where each row is a subject's.
            "tuned ridge": RidgeCV(np.logspace(0, 4, 9)),
            "one feature": FewFeatures(most_features=1),
            "few features": FewFeatures(),
            "svm": SvmRegressor(C=2.0),
            "trees": ExtraTreesRegressor(60, **trees),
        }[self.learner]


def rank_correlations(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Spearman's correlation of each column with the values; 0 for a constant."""
    ranks = pd.DataFrame(np.column_stack([values, columns])).rank().to_numpy()
    ranks = ranks - ranks.mean(axis=0)
    ranks /= np.linalg.norm(ranks, axis=0) + 1e-12
    return np.asarray(ranks[:, 0] @ ranks[:, 1:])


@dataclass(eq=False, repr=False)
class FewFeatures(RegressorMixin, BaseEstimator):
    """A median regression on the few features that most lower its error, added one at a time.

    It wins where a feature nearly measures the value, as a breathing rate from the pulse does.
    Unlike trees, it then also follows a new subject beyond the training subjects' range.
    """

    most_features: int = 4
    n_tried: int = 12
    """At each step, the features that go best with the errors so far are tried."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        centre, spread = centre_and_spread(y)
        scores, chosen = (y - centre) / spread, list[int]()
        line, errors = _median_line(X[:, chosen], scores)
        while len(chosen) < min(self.most_features, X.shape[1]):
            merits = np.abs(rank_correlations(X, errors))
            merits[chosen] = -1
            tried = np.argsort(-merits, kind="stable")[: self.n_tried].tolist()
            fits = [_median_line(X[:, [*chosen, column]], scores) for column in tried]
            sizes = [np.abs(left).mean() for _, left in fits]
            if min(sizes) >= (1 - _LEAST_ERROR_DROP) * np.abs(errors).mean():
                break
            chosen.append(tried[best := int(np.argmin(sizes))])
            line, errors = fits[best]
        self.columns_, self.coef_ = np.array(chosen, int), spread * line[1:]
        self.intercept_ = float(centre + spread * line[0])
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(X[:, self.columns_] @ self.coef_ + self.intercept_)


def _median_line(X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and slopes of about the least absolute error, and the errors that are left."""
    design, weights = np.column_stack([np.ones(len(y)), X]), np.ones(len(y))
    for _ in range(_REWEIGHTINGS):
        line = np.linalg.lstsq(design.T * weights @ design, design.T @ (weights * y))[0]
        errors = y - design @ line
        weights = 1 / np.maximum(np.abs(errors), 0.05)
    return line, errors
