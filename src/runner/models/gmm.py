"""A Gaussian mixture per class, joined by Bayes' rule."""

import warnings
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from runner.core.bounds import Positive, PositiveInt
from runner.utilities.arrays import column_statistics

_ROWS_PER_COMPONENT = 5


@dataclass(eq=False, repr=False)
class Gmm(ClassifierMixin, BaseEstimator):
    """A Gaussian mixture for each class, joined by Bayes' rule."""

    n_components: PositiveInt = 8
    """Fewer for a class with under five rows for each."""
    covariance_type: Literal["diag", "full", "tied", "spherical"] = "diag"
    """As in scikit-learn's `GaussianMixture`."""
    reg_covar: Positive = 1e-2
    """As a share of each feature's variance. It keeps imputed values from forming a spike."""
    class_weight: Literal["balanced"] | None = None
    """`balanced` gives all classes the same prior."""
    seed: int = 0

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, counts = np.unique(y, return_counts=True)
        self.log_priors_ = np.log(counts / counts.sum()) * (self.class_weight is None)
        self.mean_, self.spread_ = column_statistics(X)
        scaled = (X - self.mean_) / self.spread_
        self.mixtures_ = [self._mixture(scaled[y == name]) for name in self.classes_]
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        scaled = (X - self.mean_) / self.spread_
        likelihoods = np.column_stack([mixture.score_samples(scaled) for mixture in self.mixtures_])
        return np.asarray(softmax(likelihoods + self.log_priors_, axis=1))

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.classes_[self.predict_proba(X).argmax(axis=1)])

    def _mixture(self, rows: np.ndarray) -> GaussianMixture:
        mixture = GaussianMixture(
            min(self.n_components, max(len(rows) // _ROWS_PER_COMPONENT, 1)),
            covariance_type=self.covariance_type,
            reg_covar=self.reg_covar,
            tol=1e-2,
            random_state=self.seed,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return mixture.fit(rows if len(rows) > 1 else np.repeat(rows, 2, axis=0))
