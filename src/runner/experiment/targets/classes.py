"""The default target: a class for each window or recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.outputs import Output
from runner.core.recording import Recording
from runner.core.samples import UNLABELLED, Samples
from runner.core.units import Per
from runner.datasets.harmonization import ClassMap
from runner.evaluation.folds import Fold
from runner.evaluation.signal_free import FromFacts, covariate_baselines, signal_free_baselines
from runner.experiment.fold_loop import Control
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Findings, Study, Target
from runner.experiment.targets.class_checks import require_classes, require_few_classes
from runner.experiment.targets.class_findings import class_controls, class_findings, scores_classes
from runner.experiment.targets.cohort_labels import matched_classes
from runner.experiment.targets.label_checks import joined_labels_advice, require_unjoined_labels
from runner.experiment.targets.merging import Merge, check_merge, with_merged_classes
from runner.experiment.targets.per_unit import (
    require_one_class_each,
    require_whole_units,
    with_positive_last,
)
from runner.experiment.targets.permuting import with_permuted_classes
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.classes import RecordingTask, WindowTask
from runner.experiment.tasks.per_unit import ClassPerRecording, ClassPerSubject
from runner.models.adapter import as_classifier
from runner.models.auto.model import Auto
from runner.models.auto.per_unit import auto_per_unit
from runner.models.base import Estimator
from runner.models.foreign import is_torch_module
from runner.models.pooling.pooled import Pooled
from runner.signal.auto_windows import Purpose


@dataclass(frozen=True, kw_only=True)
class Classes(Target):
    """One class for each window, recording or subject."""

    name: ClassVar[str] = Output.CLASSES
    reads: ClassVar[frozenset[str]] = frozenset({"labels", "label"})

    per: Per = "window"
    """The unit that gets one answer and one row: `window`, `recording` or `subject`."""
    positive: str | None = None
    """Of two classes per recording or subject, the one whose recall is the sensitivity."""
    merge: Merge | None = None
    """Classes to merge into one, or to rename, as in `{NREM: [N1, N2, N3]}`."""
    seed: int = field(default=0, compare=False)

    def __post_init__(self) -> None:
        check_merge(self.merge)

    def task(self, whole_recordings: bool) -> Task:
        if self.per != "window":
            return ClassPerSubject() if self.per == "subject" else ClassPerRecording()
        return RecordingTask() if whole_recordings else WindowTask()

    @property
    def window_purpose(self) -> Purpose:
        return "classes" if self.per == "window" else "unit"

    def prepared(self, dataset: Dataset, strict: bool = True) -> Dataset:
        dataset = with_merged_classes(dataset, self.merge, strict)
        is_diagnosis = strict and self.per != "window"
        return with_positive_last(dataset, self.positive) if is_diagnosis else dataset

    def wrapped(self, estimator: Estimator) -> Estimator:
        return estimator if self.per == "window" else Pooled(estimator, self.per, seed=self.seed)

    def check_pipeline(self, pipeline: Pipeline) -> None:
        if self.name == Output.CLASSES and self.per == "window" and self.positive is not None:
            raise ConfigError(
                "target.positive would change nothing for the classes of windows. Use it with "
                "target.per=subject or target.per=recording, or with target=events."
            )

    def check_folds(self, samples: Samples, folds: Sequence[Fold]) -> None:
        if self.per != "window":
            require_whole_units(samples, folds, self.per)

    def estimator_for(self, model: Any) -> Estimator:
        if isinstance(model, Auto) and self.per != "window":
            return auto_per_unit(model, self.per, is_value=False)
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
            if not numeric_classes:
                require_unjoined_labels(dataset)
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
        if self.per != "window":
            require_one_class_each(samples, self.per)

    def for_baselines(self, samples: Samples, dataset: Dataset) -> Samples:
        """Without the labels of extra corpora that are not among the dataset's classes."""
        known = pd.Series(samples.labels, dtype=object).isin(dataset.classes).to_numpy()
        return samples.with_labels(np.where(known, samples.labels, UNLABELLED))

    def baselines(self, study: Study) -> Mapping[str, FromFacts]:
        if not scores_classes(study):
            return {}
        of_covariates = covariate_baselines(study.dataset, study.pipeline.covariates)
        return signal_free_baselines(study.samples, study.dataset) | of_covariates

    def controls(self, study: Study) -> list[Control]:
        return class_controls(study)

    def permuted(
        self, recordings: Sequence[Recording], rng: np.random.Generator
    ) -> list[Recording]:
        return with_permuted_classes(recordings, rng)

    def findings(self, study: Study, metrics: Mapping[str, float], objective: str) -> Findings:
        findings = class_findings(study, metrics, objective)
        if advice := joined_labels_advice(study.dataset.classes):
            findings = replace(findings, warnings=[advice, *findings.warnings])
        if "sensitivity" not in metrics or self.per == "window":
            return findings
        negative, positive = study.dataset.classes
        note = f"Sensitivity is the recall of '{positive}', and specificity that of '{negative}'."
        note += " Set target.positive to swap them." * (self.positive is None)
        return replace(findings, score_notes=[note, *findings.score_notes])

    def as_in_training(self, samples: Samples, classes: Sequence[str]) -> Samples:
        """A label that differs from a class only in its case is that class."""
        spelling = {name.casefold(): name for name in classes} | {name: name for name in classes}
        return samples.with_labels(
            [spelling.get(name) or spelling.get(name.casefold()) or name for name in samples.labels]
        )

    def on_cohort(
        self, dataset: Dataset, fitted: Estimator, classes: Sequence[str], mapping: ClassMap
    ) -> tuple[Dataset, Estimator]:
        if not fitted.predicts_classes:  # a plug-in with a task of its own
            return super().on_cohort(dataset, fitted, classes, mapping)
        dataset, estimator = matched_classes(dataset, fitted, classes, mapping, self.merge)
        return replace(self, merge=None).prepared(dataset), estimator

    def check_cohort(self, samples: Samples) -> None:
        if self.per != "window":
            require_one_class_each(samples, self.per)

    def output_fault(self, output: pd.DataFrame, samples: Samples, dataset: Dataset) -> str | None:
        if len(output) != len(samples):
            return "It must give a row for each sample."
        if not set(output["predicted"]) <= set(dataset.classes):
            return "It predicts an unknown class."
        proba = output[[name for name in output if name.startswith("p_")]].to_numpy(float)
        if not ((proba >= 0).all() and np.allclose(proba.sum(axis=1), 1, atol=1e-4)):
            return "Each row of its probabilities must be non-negative, and add up to 1."
        return None
