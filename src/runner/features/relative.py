"""Any feature set, seen against the person's own other windows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from runner.core.bounds import AtLeastTwo, Positive
from runner.core.errors import ConfigError
from runner.core.look_ahead import LookAhead, Timing, reads_ahead, reads_whole_subject
from runner.core.samples import Samples
from runner.features.base import FeatureSet
from runner.features.context import mean_around


@dataclass(frozen=True, kw_only=True)
class Relative(FeatureSet):
    """The features of `of`, as they are (`value`) or as z-scores among the person's windows."""

    of: FeatureSet
    """The feature set to start from."""
    views: tuple[Literal["value", "zscore"], ...] = ("zscore",)
    """Which of the two forms to give."""
    clip: Positive = 3.0
    """Z-scores are limited to this size, so that outliers cannot steer a linear model."""
    context: tuple[AtLeastTwo, ...] = ()
    """Also give each column's mean over this many windows around each window."""

    def __post_init__(self) -> None:
        if not self.views:
            raise ConfigError("name at least one of the views value and zscore.")

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return self.of.needs

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        rows_ahead = max(self.context, default=0) // 2
        instead = "'features.views=[value]'"
        per_subject = reads_whole_subject("the scaling of features per subject", instead)
        return [
            *(per_subject if "zscore" in self.views else []),
            *reads_ahead("the mean over neighbouring windows", timing.of_windows(rows_ahead)),
            *self.of.look_ahead(timing),
        ]

    def look_back(self) -> int:
        return max(self.context, default=0) // 2 + self.of.look_back()

    def relies_on(self) -> list[str]:
        return self.of.relies_on()

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        values, names = self.of.extract(samples)
        views = {"value": values, "zscore": own_zscores(values, samples, self.clip)}
        columns = [f"{name}:{view}" for view in self.views for name in names]
        own_rows = np.hstack([views[view] for view in self.views])
        around = [mean_around(own_rows, samples, width) for width in self.context]
        columns += [f"{name}:around{width}" for width in self.context for name in columns]
        return np.hstack([own_rows, *around]), columns


def own_zscores(values: np.ndarray, samples: Samples, clip: float) -> np.ndarray:
    """Each column as z-scores among the rows of the same person; 0 where these are all alike."""
    table = pd.DataFrame(values)
    own = table.groupby(pd.factorize(samples.table["subject"])[0])
    mean, spread = own.transform("mean"), own.transform("std", ddof=0)
    scores = (table - mean) / spread.where(spread > 1e-10 * mean.abs(), np.inf)
    return np.asarray(scores.clip(-clip, clip).to_numpy())
