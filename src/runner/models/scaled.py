"""Imputation and scaling by training statistics."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.compatibility.old_imports import moved_from
from runner.core.samples import Samples
from runner.models.base import Estimator, fit_clone
from runner.models.wrapper import Wrapper
from runner.utilities import arrays
from runner.utilities.arrays import row_blocks

_COMPACT_FROM_CELLS = 2**26  # 537 MB


@dataclass(eq=False, repr=False)
class Scaled(Wrapper):
    """Replaces missing and infinite features by the training mean, so that no model meets a NaN."""

    wraps_any_estimator: ClassVar[bool] = True
    scale: bool = True

    def fit(self, samples: Samples) -> Self:
        self.mean_, self.spread_ = arrays.column_statistics(samples.learned_from().features)
        self._keep(fit_clone(self.inner, self.transform(samples)))
        return self

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        """The statistics use no truth, so the inner folds share them and are the model's own."""
        self.mean_, self.spread_ = arrays.column_statistics(samples.learned_from().features)
        fitted: Estimator = clone(self.inner)
        held_out = fitted.fit_with_held_out(self.transform(samples), n_folds, seed)
        self._keep(fitted)
        return held_out

    def transform(self, samples: Samples) -> Samples:
        given = samples.features
        is_compact = given.dtype == np.float32 and given.size > _COMPACT_FROM_CELLS / 2
        features = np.array(given, np.float32 if is_compact else float)
        for block in (features[rows] for rows in row_blocks(features)):
            np.copyto(block, self.mean_, where=~np.isfinite(block))
            if self.scale:
                block -= self.mean_
                block /= self.spread_
        return samples.with_features(features, samples.feature_names)


def compact(features: np.ndarray) -> np.ndarray:
    """A very large table in single precision, since every fold copies it twice. Not if that would
    blur a column whose values lie close together and far from zero."""
    if features.size <= _COMPACT_FROM_CELLS:
        return features
    mean, spread = arrays.column_statistics(features)
    is_safe = (np.abs(mean) < 1e3 * spread) & (spread > 1e-30) & (spread < 1e30)
    return features.astype(np.float32) if is_safe.all() else features


__getattr__ = moved_from(__name__)
