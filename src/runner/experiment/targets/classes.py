"""The default target: a class for each window or recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.outputs import Output
from runner.core.samples import UNLABELLED, Samples
from runner.evaluation.drift import DRIFTS_FROM, channel_drift
from runner.evaluation.label_copies import label_copies
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Findings, Target
from runner.experiment.targets.class_checks import require_classes
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.classes import RecordingTask, WindowTask
from runner.models.adapter import as_classifier
from runner.models.base import Estimator
from runner.models.foreign import is_torch_module
from runner.utilities.text import some_of

_SCRIPTED_FROM_GAIN = 0.25
_COPIES_LABEL = (
    "Channel {} has one value for each class, so it gives the label away, and the scores are too "
    "high. Name the real signals in dataset.columns.signals."
)
_SCRIPTED = (
    "Everyone follows one script, so position in the recording gives the label away. "
    "No feature encodes it; the position baseline shows what it alone would score."
)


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
        if pipeline.estimator.predicts_classes and not numeric_classes:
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

    def findings(
        self, samples: Samples, dataset: Dataset, metrics: Mapping[str, float]
    ) -> Findings:
        warnings = [_COPIES_LABEL.format(channel) for channel in label_copies(dataset.recordings)]
        tables = {}
        if _follows_a_script(dataset, metrics):
            tables["drift"] = channel_drift(samples)
            warnings += _drift_warning(tables["drift"])
        return Findings(warnings, [_SCRIPTED] * dataset.scripted, tables)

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


def _follows_a_script(dataset: Dataset, metrics: Mapping[str, float]) -> bool:
    """As the dataset says, or as the position baseline shows."""
    position, majority = (
        metrics.get(f"baseline_{name}_balanced_accuracy") for name in ("position", "majority")
    )
    if position is None or majority is None:
        return False
    return dataset.scripted or position > majority + _SCRIPTED_FROM_GAIN


def _drift_warning(drift: pd.DataFrame) -> list[str]:
    drifting = drift.loc[drift["correlation_with_time"].abs() >= DRIFTS_FROM, "channel"].tolist()
    warning = (
        f"Within one activity, {some_of(drifting)} drifts with time, and here time gives the label "
        "away. A model can use that as a clock. To check, drop it with preprocessing=channels."
    )
    return [warning] if drifting else []
