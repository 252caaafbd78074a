"""Regressors, in the forms that their classifiers have."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from runner.libraries.sklearn import boosting_baseline, fitted_gamma
from runner.models.frozen.base import checked_rows, require
from runner.models.frozen.kernels import KERNELS
from runner.models.frozen.trees import Trees, boosted_nodes, forest_nodes

_UNLINKED_LOSSES = ("squared_error", "absolute_error", "quantile")
_LOG_LINKED_LOSSES = ("poisson", "gamma")
_CHUNK_ROWS = 500


@dataclass(frozen=True, eq=False, repr=False)
class LinearSum:
    n_features_in_: int
    coef_: np.ndarray
    intercept_: float

    @classmethod
    def of(cls, fitted: Any) -> Self:
        require(isinstance(fitted.coef_, np.ndarray) and fitted.coef_.ndim == 1, "several outputs")
        return cls(fitted.n_features_in_, fitted.coef_, float(fitted.intercept_))

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(checked_rows(X, self.n_features_in_) @ self.coef_ + self.intercept_)


@dataclass(frozen=True, eq=False, repr=False)
class ForestMean:
    n_features_in_: int
    trees: Trees

    @classmethod
    def of(cls, fitted: Any) -> Self:
        return cls(fitted.n_features_in_, Trees.joining(forest_nodes(fitted)))

    def predict(self, X: np.ndarray) -> np.ndarray:
        # The thresholds were set between values of single precision.
        rows = checked_rows(X, self.n_features_in_, np.float32, gaps=True)
        return np.asarray(sum(self.trees.answers(rows)))[:, 0] / len(self.trees.roots)


@dataclass(frozen=True, eq=False, repr=False)
class BoostedSum:
    n_features_in_: int
    baseline: float
    trees: Trees
    is_logarithm: bool

    @classmethod
    def of(cls, fitted: Any) -> Self:
        require(fitted.loss in (*_UNLINKED_LOSSES, *_LOG_LINKED_LOSSES), "a loss of its own")
        trees, baseline = Trees.joining(boosted_nodes(fitted)), boosting_baseline(fitted).item()
        return cls(fitted.n_features_in_, baseline, trees, fitted.loss in _LOG_LINKED_LOSSES)

    def predict(self, X: np.ndarray) -> np.ndarray:
        rows = checked_rows(X, self.n_features_in_, gaps=True)
        total = sum(self.trees.answers(rows), np.full(len(rows), self.baseline))
        return np.asarray(np.exp(total) if self.is_logarithm else total)


@dataclass(frozen=True, eq=False, repr=False)
class KernelSum:
    n_features_in_: int
    support_vectors_: np.ndarray
    dual_coef_: np.ndarray
    intercept_: float
    kernel: str
    gamma: float
    coef0: float
    degree: int

    @classmethod
    def of(cls, fitted: Any) -> Self:
        require(fitted.kernel in KERNELS, "a kernel of its own")
        require(isinstance(fitted.dual_coef_, np.ndarray), "sparse features")
        return cls(
            fitted.n_features_in_,
            np.ascontiguousarray(fitted.support_vectors_),
            fitted.dual_coef_[0],
            float(fitted.intercept_[0]),
            fitted.kernel,
            fitted_gamma(fitted),
            float(fitted.coef0),
            int(fitted.degree),
        )

    def predict(self, X: np.ndarray) -> np.ndarray:
        from runner.models.frozen.loops import kernel_values

        rows = np.ascontiguousarray(checked_rows(X, self.n_features_in_, float))
        settings = self.support_vectors_, self.kernel, self.gamma, self.coef0, self.degree
        chunks = np.split(rows, range(_CHUNK_ROWS, len(rows), _CHUNK_ROWS))
        sums = [kernel_values(chunk, *settings) @ self.dual_coef_ for chunk in chunks]
        return np.asarray(np.concatenate(sums) + self.intercept_)
