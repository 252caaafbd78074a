"""Further tests of each fold's fitted classifier, which show what its score relies on."""

import zlib
from dataclasses import dataclass

import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.look_ahead import Timing
from runner.core.samples import Samples
from runner.experiment.pipeline import Pipeline
from runner.experiment.tasks.base import Task
from runner.features.base import FeatureSet
from runner.models.base import Estimator
from runner.models.reordered import reordered
from runner.signal.protocol import follows_protocol, has_order
from runner.signal.reordering import Cut
from runner.signal.windowing import Windowing

REORDERED = "reordered"


@dataclass(frozen=True)
class OtherOrder:
    """Predicts the test recordings again, with their episodes in random order."""

    task: Task
    classes: tuple[str, ...]
    windowing: Windowing
    features: FeatureSet
    copies: int
    seed: int
    cut: Cut = "pauses"
    name: str = REORDERED
    rest: str | None = None
    """The class to cut in. By default it follows from the test recordings."""

    def __call__(self, fitted: Estimator, test: Samples) -> dict[str, pd.DataFrame]:
        # With one seed for all folds, each fold's subjects would get the same new order.
        seed = self.seed + zlib.crc32(next(iter(test.recordings)).encode())
        try:
            rows = reordered(
                test, self.windowing, self.features, self.cut, self.copies, seed, self.rest
            )
        except DataError:  # no window fits; the result then says that the control did not run
            return {}
        table = self.task.predictions(rows, fitted.predict_table(rows.blind()), self.classes)
        return {self.name: self.task.scored(table)}


@dataclass(frozen=True)
class SimplerModels:
    """The predictions of the simpler models that an estimator has fitted beside its own."""

    task: Task
    classes: tuple[str, ...]

    def __call__(self, fitted: Estimator, test: Samples) -> dict[str, pd.DataFrame]:
        return {
            name: self.task.scored(self.task.predictions(test, output, self.classes))
            for name, output in fitted.simpler_outputs(test.blind()).items()
        }


def sees_beyond_one_window(pipeline: Pipeline) -> bool:
    needs = pipeline.features.needs.union(*(part.needs for part in pipeline.estimator.parts()))
    return "sequences" in needs or bool(pipeline.features.look_ahead(Timing()))


def is_protocol(samples: Samples, dataset: Dataset) -> bool:
    """As the dataset says, or as its labels show."""
    return has_order(samples) and (dataset.scripted or follows_protocol(samples))
