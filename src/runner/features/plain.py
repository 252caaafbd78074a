"""The features of the forest baseline: a few statistics of each channel, with some context."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from runner.core.bounds import AtLeastTwo
from runner.core.look_ahead import LookAhead, Timing, reads_ahead
from runner.core.samples import Samples
from runner.features.context import mean_around
from runner.features.spectrum import power_spectrum
from runner.features.windows import WindowFeatures

_OCTAVES = 7


@dataclass(frozen=True, kw_only=True)
class Plain(WindowFeatures):
    """Each channel's mean, standard deviation, extremes, mean absolute step and log power in
    octaves, and the means of all these over the neighbouring windows."""

    context: tuple[AtLeastTwo, ...] = (5, 21)
    """The numbers of windows over which the means are taken."""
    causal: bool = False
    """Take those means over each window and the ones before it."""

    def prefixes(self, channels: Sequence[str]) -> list[str]:
        return [f"{channel}:" for channel in channels]

    def compute(self, windows: np.ndarray, rate: float) -> dict[str, np.ndarray]:
        columns = {
            "mean": windows.mean(axis=1),
            "spread": windows.std(axis=1),
            "min": windows.min(axis=1),
            "max": windows.max(axis=1),
        }
        if windows.shape[1] == 1:
            return {"mean": columns["mean"]}
        columns["mean_step"] = np.abs(np.diff(windows, axis=1)).mean(axis=1)
        hertz, power = power_spectrum(windows, rate)
        for low, high in pairwise([0, *(rate / 2.0 ** np.arange(_OCTAVES, 0, -1))]):
            if (band := (hertz > low) & (hertz <= high)).any():
                name = f"log_power_{low:.3g}_{high:.3g}hz"
                columns[name] = np.log10(power[:, band].sum(axis=1) + 1e-20)
        return columns

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        values, names = super().extract(samples)
        means = [mean_around(values, samples, width, self.causal) for width in self.context]
        around = [f"{name}:around{width}" for width in self.context for name in names]
        return np.hstack([values, *means]), names + around

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        rows_ahead = 0 if self.causal else max(self.context, default=0) // 2
        return reads_ahead("the mean over neighbouring windows", timing.of_windows(rows_ahead))

    def look_back(self) -> int:
        width = max(self.context, default=1)
        return width - 1 if self.causal else width // 2
