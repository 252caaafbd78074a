"""Quant (Dempster, Schmidt and Webb, 2024)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Literal

import numpy as np
from scipy.ndimage import uniform_filter1d

from runner.core.bounds import PositiveInt, Share
from runner.models.peers.base import OnTransformedWindows

_SMOOTHING = 5


@dataclass(eq=False, repr=False)
class Quant(OnTransformedWindows):
    """Extra trees on quantiles of fixed intervals of a window, its differences and its spectrum."""

    fewest_samples: ClassVar[int] = 3
    depth: PositiveInt = 6
    """The window is halved up to this many times, less one."""
    divisor: PositiveInt = 4
    """An interval gets one quantile for this many samples."""
    n_estimators: PositiveInt = 200
    """The number of trees."""
    max_features: Literal["sqrt"] | Share = 0.1
    """The features that each split chooses from, as in scikit-learn."""
    class_weight: Literal["balanced"] | None = "balanced"
    """`balanced` makes all classes count equally."""
    seed: int = 0

    def head(self) -> Any:
        from sklearn.ensemble import ExtraTreesClassifier

        options = {"max_features": self.max_features, "class_weight": self.class_weight}
        return ExtraTreesClassifier(
            self.n_estimators, criterion="entropy", random_state=self.seed, **options
        )

    def transform_windows(self, windows: np.ndarray) -> np.ndarray:
        views = (
            windows,
            uniform_filter1d(np.diff(windows), _SMOOTHING, mode="nearest"),
            np.diff(windows, 2),
            np.abs(np.fft.rfft(windows)),
        )
        parts = [
            self._quantiles(view[..., start:stop])
            for view in views
            for start, stop in self._intervals(view.shape[-1])
        ]
        return np.concatenate(parts, axis=-1, dtype=np.float32).reshape(len(windows), -1)

    def _intervals(self, size: int) -> Iterator[tuple[int, int]]:
        """Halves, quarters and so on, and each of these shifted by half its length."""
        for level in range(min(self.depth, int(np.log2(size)) + 1)):
            edges = np.linspace(0, size, 2**level + 1).astype(int)
            yield from pairwise(edges)
            if level and np.median(np.diff(edges)) > 1:
                yield from pairwise(edges[:-1] + int(np.ceil(size / 2**level / 2)))

    def _quantiles(self, values: np.ndarray) -> np.ndarray:
        """Every second one is taken relative to the interval's mean."""
        length = values.shape[-1]
        count = 1 + (length - 1) // self.divisor
        places = np.linspace(0, length - 1, count) if count > 1 else np.array([(length - 1) / 2])
        ordered, below = np.sort(values), places.astype(int)
        above, share = np.minimum(below + 1, length - 1), (places - below).astype(np.float32)
        quantiles = ordered[..., below] * (1 - share) + ordered[..., above] * share
        quantiles[..., 1::2] -= values.mean(axis=-1, keepdims=True)
        return np.asarray(quantiles)
