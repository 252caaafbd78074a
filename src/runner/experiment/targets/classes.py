"""The default target: a class for each window or recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.outputs import Output
from runner.core.recording import Recording
from runner.core.samples import UNLABELLED, Samples
from runner.evaluation.signal_free import FromFacts, signal_free_baselines
from runner.experiment.fold_loop import Control
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Findings, Study, Target
from runner.experiment.targets.class_checks import require_classes, require_few_classes
from runner.experiment.targets.class_findings import class_controls, class_findings, scores_classes
from runner.experiment.targets.permuting import with_permuted_classes
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.classes import RecordingTask, WindowTask
from runner.models.adapter import as_classifier
from runner.models.base import Estimator
from runner.models.foreign import is_torch_module


@dataclass(frozen=True, kw_only=True)
class Classes(Target):
    """One class for each window, or for each recording under `windowing=none`."""

    name: ClassVar[str] = Output.CLASSES
    reads: ClassVar[frozenset[str]] = frozenset({"labels", "label"})

    def task(self, whole_recordings: bool) -> Task:
        return RecordingTask() if whole_recordings else WindowTask()

    def estimator_for(self, model: Any) -> Estimator:
        if isinstance(model, Estimator):
            return model
        if not (is_torch_module(model) or (hasattr(model, "fit") and hasattr(model, "predict"))):
            raise ConfigError(
                "model must be a classifier with fit and predict methods, or a torch module, and "
                f"not a {type(model).__name__}."
            )
        return as_classifier(model)

    def check_dataset(self, dataset: Dataset, pipeline: Pipeline, numeric_classes: bool) -> None:
        # An estimator with a task of its own may well read the labels as numbers.
        if pipeline.estimator.predicts_classes:
            require_few_classes(dataset)
            if not numeric_classes:
                require_classes(dataset)

    def check_samples(self, samples: Samples, dataset: Dataset, pipeline: Pipeline) -> None:
        recordings, present = dataset.recordings, set(samples.labels[samples.is_labelled])
        if not present:
            advice = "Check what was read with `python -m runner inspect`."
            if any(r.labels is not None and r.labels.notna().any() for r in recordings):
                advice = "Use a shorter window, or windowing.label=majority."
            raise DataError(f"No sample has a label. {advice}")
        if len(present) < 2:
            raise DataError(f"All samples are of class '{present.pop()}'. At least two are needed.")
        if "recordings" in pipeline.windowing.gives and all(r.label is None for r in recordings):
            raise DataError(
                "windowing=none needs one label per recording, and these change within a "
                "recording. Use windowing=sliding; with windowing.size=1 each row is a sample."
            )

    def for_baselines(self, samples: Samples, dataset: Dataset) -> Samples:
        """Without the labels of extra corpora that are not among the dataset's classes."""
        known = pd.Series(samples.labels, dtype=object).isin(dataset.classes).to_numpy()
        return samples.with_labels(np.where(known, samples.labels, UNLABELLED))

    def baselines(self, study: Study) -> Mapping[str, FromFacts]:
        return signal_free_baselines(study.samples, study.dataset) if scores_classes(study) else {}

    def controls(self, study: Study) -> list[Control]:
        return class_controls(study)

    def permuted(
        self, recordings: Sequence[Recording], rng: np.random.Generator
    ) -> list[Recording]:
        return with_permuted_classes(recordings, rng)

    def findings(self, study: Study, metrics: Mapping[str, float], objective: str) -> Findings:
        return class_findings(study, metrics, objective)

    def as_in_training(self, samples: Samples, classes: Sequence[str]) -> Samples:
        """A label that differs from a class only in its case is that class."""
        spelling = {name.casefold(): name for name in classes} | {name: name for name in classes}
        return samples.with_labels(
            [spelling.get(name) or spelling.get(name.casefold()) or name for name in samples.labels]
        )

    def output_fault(self, output: pd.DataFrame, samples: Samples, dataset: Dataset) -> str | None:
        if len(output) != len(samples):
            return "It must give a row for each sample."
        if not set(output["predicted"]) <= set(dataset.classes):
            return "It predicts an unknown class."
        proba = output[[name for name in output if name.startswith("p_")]].to_numpy(float)
        if not ((proba >= 0).all() and np.allclose(proba.sum(axis=1), 1, atol=1e-4)):
            return "Each row of its probabilities must be non-negative, and add up to 1."
        return None
