"""What the corpora with several sensors share: a choice of channels, on one grid."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from runner.core.bounds import Positive
from runner.core.channels import pick
from runner.datasets.base import Corpus

_PUBLISHERS_NAMES = {"ax": "acc_x", "ay": "acc_y", "az": "acc_z"}


@dataclass(frozen=True, kw_only=True)
class SensorCorpus(Corpus):
    """A corpus of several sensors, of which the chosen ones are brought onto one time grid."""

    all_channels: ClassVar[tuple[str, ...]]

    channels: str | tuple[str, ...] = "hr"
    """`all`, or channels and sensors such as `[hr,eda,acc]`."""
    rate: Positive = 1.0
    """In Hz. A faster sensor is averaged over each sample's time, and a slower one is held."""

    def __post_init__(self) -> None:
        _ = self.chosen  # refuses an unknown channel before any file is read

    @property
    def chosen(self) -> tuple[str, ...]:
        wanted = [self.channels] if isinstance(self.channels, str) else list(self.channels)
        if wanted == ["all"]:
            return self.all_channels
        wanted = [_PUBLISHERS_NAMES.get(name, name) for name in wanted or ["hr"]]
        return tuple(self.all_channels[i] for i in pick(self.all_channels, wanted, "channels"))


def on_grid(values: np.ndarray, rate: float, edges_s: np.ndarray) -> np.ndarray:
    """The mean between each two edges, of values that each last one step from 0. NaN beyond them.

    Nothing after a sample's end affects it, so live use is not flattered.
    """
    known, knots = np.isfinite(values), np.arange(len(values) + 1) / rate

    def between(amounts: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges_s, knots, np.r_[0, np.cumsum(amounts)]))

    cover = between(known)
    means = between(np.where(known, values, 0)) / np.where(cover > 1e-9, cover, np.nan)
    return np.asarray(means.round(6))  # drops the rounding errors of the running sum
