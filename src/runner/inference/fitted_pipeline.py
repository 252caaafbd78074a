"""A fitted pipeline, and what is known of the data that it was trained on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from runner.core.dataset import Dataset
from runner.core.file_layout import TrainingFiles
from runner.core.sensors import Kind
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Target
from runner.experiment.targets.choice import target_of
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.choice import task_of
from runner.inference.input_checks import TrainingData


@dataclass(frozen=True, repr=False)
class FittedPipeline(ABC):
    """The state of a `Model`, for the modules that prepare its input or recalibrate it."""

    pipeline: Pipeline
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate: float
    trained_on: str
    simulated: bool
    reading: dict[str, Any] = field(default_factory=dict)
    """The reading settings that all new files inherit, such as the codes for missing values."""
    training_data: TrainingData | None = None
    window_size: int | None = None
    """Set if it was trained on ready-cut windows of this many samples."""
    changed: bool = False
    """True if, when it was loaded, it did not answer its probes as it did when it was saved."""
    n_jobs: int = -1
    """The threads for a long ECG; -1 for all cores. It is not stored, and changes no result."""
    kinds: dict[str, Kind] = field(default_factory=dict)
    """What each channel measured in training, which new data is taken to measure too."""
    training_files: TrainingFiles | None = None
    """The other reading settings, which only files of the same layout inherit."""
    needs: tuple[str, ...] | None = None
    """What it reads besides its channels: "beats" (their times) and "dates". None if unknown."""
    origin: dict[str, Any] | None = None
    """The fields of an `Origin`, which `evaluate` reads. Earlier releases did not store them."""

    @property
    def target(self) -> Target:
        return target_of(self.pipeline)

    @property
    def task(self) -> Task:
        return task_of(self.pipeline)

    @abstractmethod
    def predict(self, data: Dataset) -> pd.DataFrame:
        """The predictions table."""
