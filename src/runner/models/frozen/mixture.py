"""A Gaussian mixture's density."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import logsumexp

from runner.models.frozen.base import checked_rows


@dataclass(frozen=True, eq=False, repr=False)
class Mixture:
    weights_: np.ndarray
    means_: np.ndarray
    whitening: np.ndarray
    """Per component, the Cholesky factor of its precision; or only the diagonal of that."""

    @classmethod
    def of(cls, fitted: Any) -> Self:
        factors, (count, width) = fitted.precisions_cholesky_, fitted.means_.shape
        if fitted.covariance_type == "tied":
            factors = np.tile(factors, (count, 1, 1))
        elif fitted.covariance_type == "spherical":
            factors = np.tile(factors[:, None], width)
        return cls(fitted.weights_, fitted.means_, factors)

    def score_samples(self, X: np.ndarray) -> np.ndarray:
        rows, width = checked_rows(X, self.means_.shape[1]), self.means_.shape[1]
        if self.whitening.ndim == 3:
            scales = np.diagonal(self.whitening, axis1=1, axis2=2)
            pairs = zip(self.means_, self.whitening, strict=True)
            distances = np.column_stack(
                [np.square(rows @ factor - mean @ factor).sum(axis=1) for mean, factor in pairs]
            )
        else:
            scales, precisions = self.whitening, np.square(self.whitening)
            cross = rows @ (self.means_ * precisions).T
            distances = (np.square(self.means_) * precisions).sum(axis=1) - 2 * cross
            distances += np.square(rows) @ precisions.T
        densities = np.log(scales).sum(axis=1) - (width * float(np.log(2 * np.pi)) + distances) / 2
        return np.asarray(logsumexp(densities + np.log(self.weights_), axis=1))
