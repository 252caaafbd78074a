"""scikit-learn's linear discriminant analysis, with class weights."""

import warnings
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from runner.core.bounds import Share
from runner.models.margins import margins_to_proba


@dataclass(eq=False, repr=False)
class Lda(ClassifierMixin, BaseEstimator):
    """scikit-learn's linear discriminant analysis, with class weights."""

    shrinkage: Literal["auto"] | Share | None = "auto"
    """Automatic shrinkage is Ledoit and Wolf's, or 0.5 with more features than rows."""
    class_weight: Literal["balanced"] | None = "balanced"
    """Balanced means equal priors."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_ = np.unique(y)
        n_classes = len(self.classes_)
        basis = None
        if X.shape[1] > len(X):
            # The rows span few of the dimensions; a covariance over thousands would take minutes.
            basis = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)[2][:-1].T
        priors = np.full(n_classes, 1 / n_classes) if self.class_weight else None
        shrinkage = 0.5 if basis is not None and self.shrinkage == "auto" else self.shrinkage
        model = LinearDiscriminantAnalysis("lsqr", shrinkage, priors)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Only one sample available")
            model.fit(X if basis is None else X @ basis, y)
        self.coef_ = model.coef_ if basis is None else model.coef_ @ basis.T
        self.intercept_ = model.intercept_
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return margins_to_proba(X @ self.coef_.T + self.intercept_)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.classes_[self.predict_proba(X).argmax(axis=1)])
