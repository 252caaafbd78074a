"""scikit-learn's linear discriminant analysis, with class weights."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.covariance import shrunk_covariance
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from runner.core.bounds import Share
from runner.models.margins import margins_to_proba
from runner.utilities.arrays import row_blocks

_MOST_CELLS_AT_ONCE = 2**24
"""scikit-learn copies its input several times over. More than this is summed block by block."""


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
        priors = np.full(n_classes, 1 / n_classes) if self.class_weight else None
        if X.size > _MOST_CELLS_AT_ONCE and X.shape[1] <= len(X):
            return self._fit_in_blocks(X, np.asarray(y), priors)
        basis = None
        if X.shape[1] > len(X):
            # The rows span few of the dimensions; a covariance over thousands would take minutes.
            basis = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)[2][:-1].T
        shrinkage = 0.5 if basis is not None and self.shrinkage == "auto" else self.shrinkage
        model = LinearDiscriminantAnalysis("lsqr", shrinkage, priors)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Only one sample available")
            model.fit(X if basis is None else X @ basis, y)
        self.coef_ = model.coef_ if basis is None else model.coef_ @ basis.T
        self.intercept_ = model.intercept_
        return self

    def _fit_in_blocks(self, X: np.ndarray, y: np.ndarray, priors: np.ndarray | None) -> Self:
        members = [y == name for name in self.classes_]
        priors = np.mean(members, axis=1) if priors is None else priors
        found = [_moments(X, own, self.shrinkage) for own in members]
        means, covariances = map(np.array, zip(*found, strict=True))
        coef = np.linalg.lstsq(np.tensordot(priors, covariances, 1), means.T)[0].T
        intercept = np.log(priors) - (means * coef).sum(axis=1) / 2
        if len(members) == 2:
            coef, intercept = np.diff(coef, axis=0), np.diff(intercept)
        self.coef_, self.intercept_ = coef, intercept
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return margins_to_proba(X @ self.coef_.T + self.intercept_)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.classes_[self.predict_proba(X).argmax(axis=1)])


def _moments(
    X: np.ndarray, chosen: np.ndarray, shrinkage: Literal["auto"] | float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the shrunk covariance of the chosen rows."""

    def blocks() -> Iterator[np.ndarray]:
        return (X[rows][chosen[rows]].astype(float, copy=False) for rows in row_blocks(X))

    count, size = chosen.sum(), X.shape[1]
    mean = np.sum([own.sum(axis=0) for own in blocks()], axis=0) / count
    covariance = np.zeros((size, size))
    for centred in (own - mean for own in blocks()):
        covariance += centred.T @ centred / count
    if shrinkage != "auto":
        return mean, shrunk_covariance(covariance, shrinkage or 0)
    # Ledoit and Wolf (2004), on standardized columns.
    spread = np.sqrt(covariance.diagonal())
    spread = np.where(spread > 1e-10 * np.abs(mean), spread, 1.0)
    scales = np.outer(spread, spread)
    correlation = covariance / scales
    fourth = sum(np.square(np.square(own - mean) @ spread**-2).sum() for own in blocks()) / count
    noise = (fourth - np.square(correlation).sum()) / count
    distance = np.square(correlation).sum() - correlation.trace() ** 2 / size
    share = np.clip(noise / distance, 0, 1) if distance > 0 else 0
    return mean, shrunk_covariance(correlation, share) * scales
