"""Targets whose truth is a table of moments in a recording: ECG wave marks and heart states."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.outputs import Output
from runner.core.samples import Samples
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Target
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.heart_states import HeartStateTask
from runner.experiment.tasks.markers import MarkerTask
from runner.models.base import Estimator


@dataclass(frozen=True, kw_only=True)
class _Marks(Target):
    reads: ClassVar[frozenset[str]] = frozenset({"marks"})

    def has_truth(self, samples: Samples) -> np.ndarray:
        return np.array([recording.marks is not None for recording in samples.row_recordings()])

    def check_samples(self, samples: Samples, dataset: Dataset, pipeline: Pipeline) -> None:
        if not self.has_truth(samples).any():
            raise DataError("This model learns from reference marks, and the data has none.")


@dataclass(frozen=True, kw_only=True)
class EcgMarks(_Marks):
    """The onsets and offsets of the P wave, QRS complex and T wave of each heartbeat."""

    name: ClassVar[str] = Output.WAVE_MARKERS

    def task(self, whole_recordings: bool) -> Task:
        return MarkerTask()

    def adapted(
        self, pipeline: Pipeline, dataset: Dataset, source: Any, read: Callable[[Any], Dataset]
    ) -> Estimator:
        from runner.experiment.targets.ecg_adaptation import adapted

        return adapted(pipeline, dataset, source, read)


@dataclass(frozen=True, kw_only=True)
class HeartStates(_Marks):
    """The first heart sound, systole, second heart sound and diastole of each heart cycle."""

    name: ClassVar[str] = Output.HEART_STATES

    def task(self, whole_recordings: bool) -> Task:
        return HeartStateTask()
