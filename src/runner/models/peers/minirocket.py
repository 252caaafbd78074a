"""MiniRocket (Dempster, Schmidt and Webb, 2021)."""

from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Ge

from runner.core.bounds import Positive
from runner.models.peers.base import OnTransformedWindows

KERNEL_LENGTH = 9
PEAKS = np.array(list(combinations(range(KERNEL_LENGTH), 3)))
"""Each of the 84 kernels is -1 everywhere, but 2 at these three places."""
_MOST_DILATIONS, _MOST_CHANNELS = 32, 9
_GOLDEN = (1 + 5**0.5) / 2


@dataclass(eq=False, repr=False)
class MiniRocket(OnTransformedWindows):
    """Ridge regression on how often each of many dilated kernels exceeds a threshold."""

    fewest_samples: ClassVar[int] = KERNEL_LENGTH
    n_features: Annotated[int, Ge(84)] = 10_000
    """Rounded down to a multiple of 84."""
    alpha: Positive = 1000.0
    """The ridge penalty. The paper picks it by leaving out rows, which would mix people."""
    class_weight: Literal["balanced"] | None = "balanced"
    """`balanced` makes all classes count equally."""
    seed: int = 0

    def head(self) -> Any:
        from sklearn.linear_model import RidgeClassifier
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        ridge = RidgeClassifier(self.alpha, class_weight=self.class_weight, solver="cholesky")
        return make_pipeline(StandardScaler(), ridge)

    def prepare(self, windows: np.ndarray) -> None:
        from runner.models.peers.minirocket_kernels import convolve

        n_rows, n_channels, size = windows.shape
        random, per_kernel = np.random.default_rng(self.seed), self.n_features // len(PEAKS)
        widest = np.log2((size - 1) / (KERNEL_LENGTH - 1))
        spaced = np.logspace(0, widest, min(per_kernel, _MOST_DILATIONS), base=2)
        self.dilations_, shares = np.unique((spaced + 1e-9).astype(int), return_counts=True)
        self.counts_ = shares * per_kernel // shares.sum()
        self.counts_[: per_kernel - self.counts_.sum()] += 1
        self.channels_ = np.zeros((len(self.dilations_), len(PEAKS), n_channels), bool)
        quantiles = iter((np.arange(1, per_kernel * len(PEAKS) + 1) * _GOLDEN) % 1)
        thresholds = []
        for number, kernel in np.ndindex(self.channels_.shape[:2]):
            n_summed = int(2 ** random.uniform(0, np.log2(min(n_channels, _MOST_CHANNELS) + 1)))
            summed = random.choice(n_channels, n_summed, replace=False)
            self.channels_[number, kernel, summed] = True
            example, output = (
                windows[random.integers(n_rows), summed].sum(axis=0),
                np.empty(size, np.float32),
            )
            convolve(example, PEAKS[kernel], self.dilations_[number], output)
            thresholds.append(
                np.quantile(output, [next(quantiles) for _ in range(self.counts_[number])])
            )
        self.thresholds_ = np.concatenate(thresholds).astype(np.float32)

    def transform_windows(self, windows: np.ndarray) -> np.ndarray:
        from runner.models.peers.minirocket_kernels import shares_above

        fitted = self.dilations_, self.counts_, self.channels_, self.thresholds_
        return np.asarray(shares_above(windows, PEAKS, *fitted))
