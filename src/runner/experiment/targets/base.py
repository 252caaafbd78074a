"""What a target decides: everything in a run that depends on the kind of truth."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.datasets.harmonization import ClassMap
from runner.evaluation.folds import Fold
from runner.evaluation.splits import Validation
from runner.experiment.fold_loop import Control
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.cohort_labels import renamed_labels
from runner.experiment.targets.permuting import shifted
from runner.experiment.tasks.base import Task
from runner.models.base import Estimator
from runner.signal.auto_windows import Purpose


@dataclass(frozen=True)
class Findings:
    """What a target's checks found in a finished cross-validation."""

    warnings: list[str] = field(default_factory=list)
    """Sentences for the head of the result."""
    caveats: list[str] = field(default_factory=list)
    """Sentences for the report's list of caveats."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Tables to store with the run, by name."""
    score_notes: list[str] = field(default_factory=list)
    """Sentences on what the score relies on, which are printed below it."""


@dataclass(frozen=True, eq=False)
class Study:
    """What a target's controls and checks may look at."""

    dataset: Dataset
    pipeline: Pipeline
    validation: Validation
    samples: Samples
    task: Task
    seed: int


@dataclass(frozen=True, kw_only=True)
class Target(ABC):
    """What is predicted, such as a class for each window or the wave marks of an ECG.

    A subclass is a frozen, keyword-only dataclass, whose fields are the `target.*` settings. It
    must define `task`, and usually defines `with_truth`. The other methods have defaults.
    """

    name: ClassVar[str]
    """Its name in messages, and in the `output` of an estimator that predicts it."""
    learned_as: ClassVar[str | None] = None
    """Another target whose models it uses, as events use classifiers."""
    reads: ClassVar[frozenset[str]] = frozenset({"labels", "label", "truth"})
    """The fields of a `Recording` that can hold its truth."""

    @abstractmethod
    def task(self, whole_recordings: bool) -> Task:
        """The task that scores and draws predictions for windows, or for whole recordings."""

    @property
    def window_purpose(self) -> Purpose:
        """What `windowing=auto` should size its windows for."""
        return "classes"

    def reading(self) -> dict[str, Any]:
        """The settings of `dataset=table` that this target needs, in runs and in `predict`."""
        return {}

    def prepared(self, dataset: Dataset, strict: bool = True) -> Dataset:
        """The dataset with its truth in this target's form. A second call must change nothing.

        In `predict` it is not `strict`: there a truth that is absent or unusable is no mistake.
        """
        return dataset

    def with_truth(self, samples: Samples) -> Samples:
        """The samples with each row's truth, which is set by `Samples.with_truth`.

        It also runs in `predict`, where recordings may have no truth. By default each row keeps
        the class that the windowing gave it.
        """
        return samples

    def has_truth(self, samples: Samples) -> np.ndarray:
        """Whether each row has a truth to learn from and to score."""
        return samples.is_labelled

    def estimator_for(self, model: Any) -> Estimator:
        """The estimator that runs `model`, which is whatever the `model` group built.

        Override this to accept other libraries' models, or to train a network with another loss.
        """
        if not isinstance(model, Estimator):
            raise ConfigError(
                f"target={self.name} needs a runner.Estimator as its model, and not a "
                f"{type(model).__name__}."
            )
        return model

    def model_node(self, node: dict[str, Any]) -> dict[str, Any]:
        """The config of the model's form for this target, such as a forest's regression form."""
        return node

    def wrapped(self, estimator: Estimator) -> Estimator:
        """The whole estimator inside this target's own last step, such as a threshold."""
        return estimator

    def check_pipeline(self, pipeline: Pipeline) -> None:
        """Raise ConfigError for a part or setting that makes no sense for this target."""
        return

    def check_dataset(self, dataset: Dataset, pipeline: Pipeline, numeric_classes: bool) -> None:
        """Raise DataError, before any work is done, for a truth that this target cannot mean."""
        return

    def check_samples(self, samples: Samples, dataset: Dataset, pipeline: Pipeline) -> None:
        """Raise DataError if the samples hold nothing to learn."""
        if not self.has_truth(samples).any():
            raise DataError(
                f"No sample has a truth for target={self.name}. Check what was read with "
                "`python -m runner inspect`."
            )

    def check_folds(self, samples: Samples, folds: Sequence[Fold]) -> None:
        """Raise DataError for folds that would give this target's truth away."""
        return

    def for_baselines(self, samples: Samples, dataset: Dataset) -> Samples:
        """The samples that the task's naive baselines may learn from. By default, all of them."""
        return samples

    def baselines(self, study: Study) -> Mapping[str, Callable[[Samples, Samples], pd.DataFrame]]:
        """Baselines beside the task's, each a function of a fold's training and test samples."""
        return {}

    def controls(self, study: Study) -> list[Control]:
        """Further tests of each fitted estimator. Their scores become metrics `NAME_METRIC`."""
        return []

    def permuted(
        self, recordings: Sequence[Recording], rng: np.random.Generator
    ) -> list[Recording]:
        """For `validation.permutations`: the recordings, with no tie between signal and truth."""
        return [shifted(recording, rng) for recording in recordings]

    def completed(self, predictions: pd.DataFrame, study: Study) -> pd.DataFrame:
        """A run's predictions, with rows for any truth that no sample covers and that counts."""
        return predictions

    def findings(self, study: Study, metrics: Mapping[str, float], objective: str) -> Findings:
        """Reasons to doubt the scores that only this kind of truth can show."""
        return Findings()

    def merit(self, samples: Samples, output: pd.DataFrame) -> float:
        """The task's objective for an estimator's output, signed so that higher is better."""
        task = self.task(whole_recordings=False)
        score = task.score(task.scored(task.predictions(samples, output, ())))[task.objective]
        return -score if task.lower_is_better(task.objective) else score

    def as_in_training(self, samples: Samples, classes: Sequence[str]) -> Samples:
        """New samples, with their truth written as it was in a saved model's training data."""
        return samples

    def on_cohort(
        self, dataset: Dataset, fitted: Estimator, classes: Sequence[str], mapping: ClassMap
    ) -> tuple[Dataset, Estimator]:
        """For `evaluate`: the data, `prepared` in a saved model's terms, and what to score.

        `mapping` is the user's `classes`. By default it renames labels, and keeps the others.
        """
        return self.prepared(renamed_labels(dataset, mapping)), fitted

    def check_cohort(self, samples: Samples) -> None:
        """For `evaluate`: raise DataError for a truth that cannot be scored."""
        return

    @property
    def truth_channels(self) -> tuple[str, ...]:
        """For `evaluate`: the channels that hold the truth, and must be read beside a model's."""
        return ()

    def adapted(
        self, pipeline: Pipeline, dataset: Dataset, source: Any, read: Callable[[Any], Dataset]
    ) -> Estimator:
        """A saved model's estimator, adapted to one subject by `predict`'s `adapt=source`."""
        raise ConfigError(
            "adapt is for ECG models that learn, such as ecg/best. A classifier can be moved to "
            "your data with `recalibrate`."
        )

    def output_fault(self, output: pd.DataFrame, samples: Samples, dataset: Dataset) -> str | None:
        """For `runner.testing`: a sentence on what is malformed in an estimator's output."""
        return None

    def falsified(self, recording: Recording, tested: np.ndarray, dataset: Dataset) -> Recording:
        """For `runner.testing`: the recording with a wrong truth at the `tested` samples.

        The default changes every kind of truth that a recording can hold.
        """
        from runner.experiment.targets.falsifying import falsified

        return falsified(recording, tested, dataset.classes)
