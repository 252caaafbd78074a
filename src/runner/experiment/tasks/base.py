"""What a task decides: how predictions meet the truth, and how they are scored and shown."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, suggest
from runner.core.samples import Samples
from runner.evaluation.bootstrap import Tallies, bootstrap_interval
from runner.reporting.section import Section
from runner.utilities.text import some_of

if TYPE_CHECKING:
    from runner.storage.run_folder import Run

_MOST_NAMED = 50


class Task(ABC):
    """How an estimator's output meets the truth, and is scored and shown."""

    name: ClassVar[str]
    objective: ClassVar[str]
    """The metric that tuning, sweeps and comparisons use unless told otherwise."""
    headline: ClassVar[tuple[str, ...]]
    """The metrics shown in the terminal and at the top of the report."""
    also_with_intervals: ClassVar[tuple[str, ...]] = ()
    """Further metrics that get an interval."""
    not_for_baselines: ClassVar[tuple[str, ...]] = ()
    """Headline metrics that would mean nothing for a baseline, such as a constant's correlation."""

    def shown(self, scores: Collection[str], objective: str) -> list[str]:
        """The headline and the objective, without the metrics that these scores lack."""
        return [name for name in dict.fromkeys([*self.headline, objective]) if name in scores]

    @abstractmethod
    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        """The predictions table: an estimator's `output` for these samples, beside their truth.

        The `fold` column is left empty. Samples without truth keep their rows, as `predict` needs.
        """

    def scored(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """The rows that count toward the metrics, which are those a run keeps."""
        return predictions

    @abstractmethod
    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        """Metrics pooled over any rows: a run's, a fold's or a subject's."""

    def scores_of_parts(
        self, predictions: pd.DataFrame, parts: Sequence[np.ndarray]
    ) -> list[dict[str, float]]:
        """`score` for each part, which lists positions of rows."""
        return [self.score(predictions.iloc[rows]) for rows in parts]

    def score_with(self, predictions: pd.DataFrame, objective: str) -> dict[str, float]:
        """`score`, refusing an objective that is not among its metrics."""
        scores = self.score(predictions)
        if objective not in scores:
            raise ConfigError(f"There is no metric '{objective}'. {suggest(objective, scores)}")
        return scores

    @abstractmethod
    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        """Per-subject sums from which `metric` follows, for resampling subjects quickly."""

    def interval(self, predictions: pd.DataFrame, metric: str, seed: int) -> tuple[float, float]:
        """The metric's 95% interval. It raises KeyError for a metric that has no tallies."""
        return bootstrap_interval(self.subject_tallies(predictions, metric), seed)

    def check_metric(self, metric: str, classes: Sequence[str] | None = None) -> None:
        """Raise ConfigError for a name that is plainly no metric, before any fold is fitted."""
        return

    def lower_is_better(self, metric: str) -> bool:
        return False

    def bounds(self, metric: str) -> tuple[float, float]:
        """The lowest and highest value that the metric can take. Intervals are cut to these."""
        return -np.inf, np.inf

    def metric_against_chance(self, objective: str) -> str:
        """The metric of a permutation test, whose chance level a permutation must not move."""
        return objective

    def needs_pooling(self, predictions: pd.DataFrame, metric: str) -> bool:
        """True if subjects' own scores would mislead, so that runs are compared on pooled ones."""
        return False

    def warnings(self, predictions: pd.DataFrame) -> list[str]:
        """What makes the scores or their intervals doubtful, for the head of the result."""
        return []

    @property
    def is_row_wise(self) -> bool:
        """True if each row of `predictions` follows from one row of the output alone."""
        return False

    def remarks(self, predictions: pd.DataFrame, dataset: Dataset) -> list[str]:
        """What `predict` warns of: the recordings that have each flag."""
        if "flag" not in predictions:
            return []
        flags = predictions["flag"].fillna("").str.split().explode().dropna()
        return [
            f"flagged {flag}, so not to be trusted: {some_of(list(names.unique()), _MOST_NAMED)}."
            for flag, names in predictions["recording"][flags.index].groupby(flags.to_numpy())
        ]

    def summaries(self, predictions: pd.DataFrame, dataset: Dataset) -> dict[str, pd.DataFrame]:
        """Tables about whole recordings, for `predict` to store by name."""
        return {}

    def printed_summary(
        self, summaries: dict[str, pd.DataFrame], predictions: pd.DataFrame, dataset: Dataset
    ) -> pd.DataFrame | None:
        """The table that `predict` prints, if any. By default it is the first of the summaries."""
        return next(iter(summaries.values()), None)

    def run_tables(self, predictions: pd.DataFrame, dataset: Dataset) -> dict[str, pd.DataFrame]:
        """Tables that follow from a run's predictions, to be stored with it by name."""
        return {}

    def baselines(self, train: Samples, test: Samples) -> dict[str, pd.DataFrame]:
        """Outputs of naive predictors for one fold, by name."""
        return {}

    @abstractmethod
    def sections(self, run: "Run", dataset: Dataset) -> list[Section]:
        """The task's part of the report."""

    def delivered(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """The table as `predict` hands it out, without the answers that could only mislead."""
        return predictions

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        """Write what else `predict` gives, such as a plot, beside its table at `output`."""
        return []
