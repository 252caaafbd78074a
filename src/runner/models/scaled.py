"""Imputation and scaling by training statistics."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from runner.core.arrays import row_blocks
from runner.core.samples import Samples
from runner.models.adapter import OnFeatures
from runner.models.base import fit_clone
from runner.models.wrapper import Wrapper


@dataclass(eq=False, repr=False)
class Scaled(Wrapper):
    """Replaces missing and infinite features by the training mean, so that no model meets a NaN."""

    scale: bool = True

    def fit(self, samples: Samples) -> Self:
        known = samples.labelled()
        self.mean_, self.spread_ = column_statistics(known.features)
        reads_only_known = type(self.inner).fit is OnFeatures.fit
        if reads_only_known and known is not samples and known.features.dtype == float:
            self._scale(known.features)  # already a copy, and a large table has no room for more
        else:
            known = self.transform(samples)
        self._keep(fit_clone(self.inner, known))
        return self

    def transform(self, samples: Samples) -> Samples:
        features = np.array(samples.features, float)
        self._scale(features)
        return samples.with_features(features, samples.feature_names)

    def _scale(self, features: np.ndarray) -> None:
        for block in (features[rows] for rows in row_blocks(features)):
            np.copyto(block, self.mean_, where=~np.isfinite(block))
            if self.scale:
                block -= self.mean_
                block /= self.spread_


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
