"""Imputation and scaling by training statistics."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from runner.core.samples import Samples
from runner.models.base import fit_clone
from runner.models.wrapper import Wrapper
from runner.utilities.arrays import row_blocks

_COMPACT_FROM_CELLS = 2**26  # 537 MB


@dataclass(eq=False, repr=False)
class Scaled(Wrapper):
    """Replaces missing and infinite features by the training mean, so that no model meets a NaN."""

    scale: bool = True

    def fit(self, samples: Samples) -> Self:
        self.mean_, self.spread_ = column_statistics(samples.labelled().features)
        self._keep(fit_clone(self.inner, self.transform(samples)))
        return self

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
    mean, spread = column_statistics(features)
    is_safe = (np.abs(mean) < 1e3 * spread) & (spread > 1e-30) & (spread < 1e30)
    return features.astype(np.float32) if is_safe.all() else features


def column_statistics(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of each column's finite values; a spread of 1 if it is flat."""
    is_finite = np.isfinite(values)
    count, is_whole = np.maximum(is_finite.sum(axis=0), 1), is_finite.all()
    # A mask makes the sums several times slower.
    blocks = [(values[rows], True if is_whole else is_finite[rows]) for rows in row_blocks(values)]
    mean = np.sum([own.sum(axis=0, where=mask, dtype=float) for own, mask in blocks], 0) / count
    squares = [np.square(own - mean).sum(axis=0, where=mask) for own, mask in blocks]
    spread = np.sqrt(np.sum(squares, axis=0) / count)
    return mean, np.where(spread > 1e-10 * np.abs(mean), spread, 1.0)
