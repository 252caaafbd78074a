"""What the peers share: features made from raw windows, and a classifier on those."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np

from runner.core.errors import DataError
from runner.core.samples import Samples
from runner.models.adapter import OnFeatures
from runner.models.base import Classifier
from runner.utilities.arrays import column_statistics

_CHUNK_ROWS = 1000


class OnTransformedWindows(Classifier):
    needs: ClassVar[frozenset[str]] = frozenset({"windows"})
    fewest_samples: ClassVar[int]

    @abstractmethod
    def head(self) -> Any:
        """The scikit-learn classifier of the features."""

    @abstractmethod
    def transform_windows(self, windows: np.ndarray) -> np.ndarray:
        """Features, from standardized windows of (rows, channels, size)."""

    def prepare(self, windows: np.ndarray) -> None:
        """Learn what `transform_windows` needs."""
        return

    def fit(self, samples: Samples) -> Self:
        samples = samples.labelled()
        windows = samples.windows()
        if windows.shape[1] < self.fewest_samples:
            raise DataError(
                f"{type(self).__name__} needs windows of at least {self.fewest_samples} samples, "
                f"and these have {windows.shape[1]}. Raise windowing.size."
            )
        self.mean_, self.spread_ = column_statistics(windows.reshape(-1, windows.shape[2]))
        self.prepare(self._standardized(windows))
        features = np.vstack([part.features for part in self._described(samples)])
        self.head_ = OnFeatures(self.head()).fit(samples.with_features(features, []))
        self.classes_ = self.head_.classes_
        return self

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return np.vstack([self.head_.predict_proba(part) for part in self._described(samples)])

    @property
    def calibrated(self) -> bool:
        return OnFeatures(self.head()).calibrated

    def caveats(self) -> list[str]:
        return self.head_.caveats()

    def _standardized(self, windows: np.ndarray) -> np.ndarray:
        scaled = np.nan_to_num((windows - self.mean_) / self.spread_)
        return np.array(scaled.transpose(0, 2, 1), np.float32, order="C")

    def _described(self, samples: Samples) -> Iterator[Samples]:
        for start in range(0, len(samples), _CHUNK_ROWS):
            part = samples.take(np.arange(start, min(start + _CHUNK_ROWS, len(samples))))
            yield part.with_features(self.transform_windows(self._standardized(part.windows())), [])
