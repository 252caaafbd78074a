"""A linear SVM whose penalty keeps its meaning when the number of features changes."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from runner.core.bounds import Positive, PositiveInt
from runner.models.svm import Svm


@dataclass(eq=False, repr=False)
class LinearSvm(ClassifierMixin, BaseEstimator):
    """A linear SVM whose penalty keeps its meaning when the number of features changes."""

    C: Positive = 1e-4
    """The cost of a margin violation. Less gives a simpler model."""
    at_n_features: PositiveInt | None = 6373
    """`C` holds for this many features, and grows in proportion for fewer: the products of
    standardized rows shrink with their length. None: use `C` as it is."""
    tol: Positive = 0.3
    """The solver's tolerance."""
    class_weight: Literal["balanced"] | dict[str, float] | None = "balanced"
    """`balanced` makes all classes count equally; or a weight by class name."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        penalty = self.C * (self.at_n_features or X.shape[1]) / X.shape[1]
        self.svm_ = Svm("linear", penalty, tol=self.tol, class_weight=self.class_weight).fit(X, y)
        self.classes_ = self.svm_.classes_
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return self.svm_.decision_function(X)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.svm_.predict(X)
