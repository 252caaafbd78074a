"""Imputation and scaling by training statistics."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from runner.core.samples import Samples
from runner.models.base import fit_clone
from runner.models.wrapper import Wrapper


@dataclass(eq=False, repr=False)
class Scaled(Wrapper):
    """Replaces missing and infinite features by the training mean, so that no model meets a NaN."""

    scale: bool = True

    def fit(self, samples: Samples) -> Self:
        self.mean_, self.spread_ = column_statistics(samples.labelled().features)
        self._keep(fit_clone(self.inner, self.transform(samples)))
        return self

    def transform(self, samples: Samples) -> Samples:
        features = np.where(np.isfinite(samples.features), samples.features, self.mean_)
        if self.scale:
            features -= self.mean_
            features /= self.spread_
        return samples.with_features(features, samples.feature_names)


def column_statistics(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of each column's finite values; a spread of 1 if it is flat."""
    is_finite = np.isfinite(values)
    count = np.maximum(is_finite.sum(axis=0), 1)
    finite = True if is_finite.all() else is_finite  # a mask makes the sums several times slower
    mean = values.sum(axis=0, where=finite, dtype=float) / count
    spread = np.sqrt(np.square(values - mean).sum(axis=0, where=finite) / count)
    return mean, np.where(spread > 1e-10 * np.abs(mean), spread, 1.0)
