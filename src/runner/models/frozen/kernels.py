"""Support vector machines, and Nystroem's approximation of their kernels."""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, Self

import numpy as np

from runner.libraries.sklearn import fitted_gamma, support_counts
from runner.models.frozen.base import checked_rows, require

KERNELS = ("rbf", "linear", "poly", "sigmoid")
_CHUNK_ROWS = 500


@dataclass(frozen=True, eq=False, repr=False)
class SupportVectors:
    """One against one. A class's margin is its votes, with ties broken by the pairs' margins."""

    classes_: np.ndarray
    n_features_in_: int
    shape_fit_: tuple[int, ...]
    support_: np.ndarray
    """Training rows, class by class: the columns that count in a precomputed kernel."""
    support_vectors_: np.ndarray
    n_support_: np.ndarray
    dual_coef_: np.ndarray
    intercept_: np.ndarray
    kernel: str
    gamma: float
    coef0: float
    degree: int

    @classmethod
    def of(cls, fitted: Any) -> Self:
        require(fitted.kernel in (*KERNELS, "precomputed"), "a kernel of its own")
        require(fitted.probability is not True, "probability=True")
        require(fitted.decision_function_shape == "ovr", "a margin per pair")
        require(isinstance(fitted.dual_coef_, np.ndarray), "sparse features")
        return cls(
            fitted.classes_,
            fitted.n_features_in_,
            fitted.shape_fit_,
            fitted.support_,
            fitted.support_vectors_,
            support_counts(fitted),
            fitted.dual_coef_,
            fitted.intercept_,
            fitted.kernel,
            fitted_gamma(fitted),
            float(fitted.coef0),
            int(fitted.degree),
        )

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        rows = checked_rows(X, self.n_features_in_, float)
        chunks = np.split(rows, range(_CHUNK_ROWS, len(rows), _CHUNK_ROWS))
        return np.concatenate([self._margins(self._kernel(chunk)) for chunk in chunks])

    def _kernel(self, rows: np.ndarray) -> np.ndarray:
        if self.kernel == "precomputed":
            return rows[:, self.support_]
        from runner.models.frozen.loops import kernel_values

        rows, vectors = map(np.ascontiguousarray, (rows, self.support_vectors_))
        return np.asarray(
            kernel_values(rows, vectors, self.kernel, self.gamma, self.coef0, self.degree)
        )

    def _margins(self, kernel: np.ndarray) -> np.ndarray:
        own = [slice(*ends) for ends in pairwise([0, *self.n_support_.cumsum()])]
        votes, lead = np.zeros((2, len(kernel), len(own)))
        for (a, b), bias in zip(combinations(range(len(own)), 2), self.intercept_, strict=True):
            margin = self._sum(kernel, own[a], own[b], *self.dual_coef_[[b - 1, a]]) + bias
            if len(own) == 2:
                return np.asarray(margin)
            votes[np.arange(len(kernel)), np.where(margin < 0, b, a)] += 1
            lead[:, a] += margin
            lead[:, b] -= margin
        return np.asarray(votes + lead / (3 * (np.abs(lead) + 1)))

    def _sum(
        self, kernel: np.ndarray, a: slice, b: slice, of_a: np.ndarray, of_b: np.ndarray
    ) -> np.ndarray:
        """A running sum, unlike a product of matrices, adds up in libsvm's order."""
        terms = np.hstack([kernel[:, a] * of_a[a], kernel[:, b] * of_b[b]])
        return np.asarray(terms.cumsum(axis=1)[:, -1])


class SolvedVectors(SupportVectors):
    """From the runner's own solver. It takes the kernel against its support vectors alone."""

    def _kernel(self, rows: np.ndarray) -> np.ndarray:
        return rows

    def _sum(
        self, kernel: np.ndarray, a: slice, b: slice, of_a: np.ndarray, of_b: np.ndarray
    ) -> np.ndarray:
        return np.asarray(kernel[:, a] @ of_a[a] + kernel[:, b] @ of_b[b])


@dataclass(frozen=True, eq=False, repr=False)
class KernelMap:
    components_: np.ndarray
    normalization_: np.ndarray
    kernel: str
    settings: dict[str, float]

    @classmethod
    def of(cls, fitted: Any) -> Self:
        require(fitted.kernel in KERNELS and not fitted.kernel_params, "a kernel of its own")
        settings = {name: getattr(fitted, name) for name in ("gamma", "coef0", "degree")}
        given = {name: value for name, value in settings.items() if value is not None}
        return cls(fitted.components_, fitted.normalization_, fitted.kernel, given)

    def transform(self, X: np.ndarray) -> np.ndarray:
        from sklearn.metrics.pairwise import pairwise_kernels

        rows = checked_rows(X, self.components_.shape[1])
        kernel = pairwise_kernels(
            rows, self.components_, metric=self.kernel, filter_params=True, **self.settings
        )
        return np.asarray(kernel @ self.normalization_.T)
