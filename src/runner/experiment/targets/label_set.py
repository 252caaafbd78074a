"""The target of any number of labels at once, such as an ECG's diagnoses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.label_sets import changes_within, joined, label_names, members
from runner.core.outputs import Output
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.core.units import Per
from runner.datasets.harmonization import ClassMap
from runner.evaluation.folds import Fold
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Findings, Study, Target
from runner.experiment.targets.classes import Classes
from runner.experiment.targets.cohort_label_sets import matched_label_sets
from runner.experiment.targets.label_baselines import Baseline, label_baselines
from runner.experiment.targets.label_checks import (
    label_findings,
    require_one_set_each,
    require_scorable_labels,
)
from runner.experiment.targets.label_truth import (
    window_truth,
    with_label_sets,
    with_labels_of_model,
)
from runner.experiment.targets.merging import Merge, check_merge
from runner.experiment.targets.per_unit import require_whole_units
from runner.experiment.targets.permuting import shifted, with_permuted_classes
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.label_sets import LabelSetTask
from runner.models.auto.model import Auto
from runner.models.base import Estimator
from runner.models.label_sets.auto import AutoForLabel
from runner.models.label_sets.network import LabelNetwork
from runner.models.label_sets.per_label import PerLabel
from runner.models.label_sets.thresholds import Thresholded
from runner.models.networks.classifier import NetworkClassifier
from runner.models.reordered import Reordered
from runner.signal.auto_windows import Purpose


@dataclass(frozen=True, kw_only=True)
class LabelSet(Target):
    """Any number of labels at once, each of which is present, absent or unknown."""

    name: ClassVar[str] = "label_set"
    reads: ClassVar[frozenset[str]] = frozenset({"labels", "label"})
    learned_as: ClassVar[str | None] = Output.CLASSES

    per: Per = "window"
    """The unit that gets one set of labels: each window, each recording or each subject."""
    labels: tuple[str | int, ...] | None = None
    """The labels to learn and to score. By default, all that the data has."""
    merge: Merge | None = None
    """Labels to merge into one, or to rename, as in `{AF: [164889003, 164890007]}`."""
    separator: str | None = None
    """What divides the labels in a cell. By default a bar, or else a semicolon, or else a comma."""
    unlabelled: Literal["unknown", "absent"] = "unknown"
    """What an empty cell, or time outside every interval, says about each label."""
    seed: int = 0

    def __post_init__(self) -> None:
        check_merge(self.merge)
        if self.separator == "":
            raise ConfigError("target.separator is empty. Give a character, such as ';'.")

    def task(self, whole_recordings: bool) -> Task:
        return LabelSetTask(self.per)

    @property
    def window_purpose(self) -> Purpose:
        return "classes" if self.per == "window" else "unit"

    def reading(self) -> dict[str, Any]:
        return {"label_sets": True}

    def prepared(self, dataset: Dataset, strict: bool = True) -> Dataset:
        chosen, is_absent = list(map(str, self.labels or ())), self.unlabelled == "absent"
        settings = chosen, self.merge or {}, self.separator, is_absent
        try:
            return with_label_sets(dataset, *settings, strict)
        except DataError:
            if strict:
                raise
            blind = tuple(recording.blind() for recording in dataset.recordings)
            return replace(dataset, recordings=blind, classes=())

    def on_cohort(
        self, dataset: Dataset, fitted: Estimator, classes: Sequence[str], mapping: ClassMap
    ) -> tuple[Dataset, Estimator]:
        settings = self.merge or {}, self.separator, self.unlabelled == "absent"
        decoded = with_label_sets(dataset, (), *settings, strict=False)
        if decoded.classes:
            decoded = with_labels_of_model(decoded, classes, mapping)
        return decoded, fitted

    def check_cohort(self, samples: Samples) -> None:
        require_scorable_labels(samples, self.per)

    def with_truth(self, samples: Samples) -> Samples:
        return self.as_in_training(samples, label_names(next(iter(samples.recordings.values()))))

    def as_in_training(self, samples: Samples, classes: Sequence[str]) -> Samples:
        return samples.with_truth(window_truth(samples, classes))

    def estimator_for(self, model: Any) -> Estimator:
        estimator = Classes().estimator_for(model)
        if isinstance(estimator, NetworkClassifier):
            return LabelNetwork(estimator)
        is_auto = type(estimator) is Auto
        return AutoForLabel(**estimator.get_params(deep=False)) if is_auto else estimator

    def wrapped(self, estimator: Estimator) -> Estimator:
        scorer = PerLabel(estimator) if estimator.predicts_classes else estimator
        return Thresholded(scorer, per=self.per, seed=self.seed)

    def check_pipeline(self, pipeline: Pipeline) -> None:
        if (rule := getattr(pipeline.windowing, "label", "majority")) != "majority":
            raise ConfigError(
                f"windowing.label={rule} is for classes. With target=label_set, a window has each "
                "label that holds for most of it. Use windowing.label=majority."
            )
        if any(isinstance(part, Reordered) for part in pipeline.estimator.parts()):
            raise ConfigError(
                "augmentation=reorder cuts recordings where their class changes, and "
                "target=label_set has no single class. Use augmentation=none."
            )

    def check_dataset(self, dataset: Dataset, pipeline: Pipeline, numeric_classes: bool) -> None:
        if not dataset.classes:
            raise DataError(
                "The data has no labels. Name the column that lists them in dataset.columns.label, "
                "or give a list of 0/1 columns, as in 'dataset.columns.label=[af,pvc]'. For a "
                "labels table, the setting is dataset.label_columns.label."
            )

    def check_samples(self, samples: Samples, dataset: Dataset, pipeline: Pipeline) -> None:
        self.check_dataset(dataset, pipeline, numeric_classes=False)
        if self.per != "window":
            require_one_set_each(dataset, self.per, f"target.per={self.per}")
        elif "recordings" in pipeline.windowing.gives:
            require_one_set_each(dataset, "recording", "windowing=none")
        require_scorable_labels(samples, self.per)

    def check_folds(self, samples: Samples, folds: Sequence[Fold]) -> None:
        if self.per != "window":
            require_whole_units(samples, folds, self.per)

    def baselines(self, study: Study) -> Mapping[str, Baseline]:
        return label_baselines(study)

    def findings(self, study: Study, metrics: Mapping[str, float], objective: str) -> Findings:
        return label_findings(study, metrics, objective)

    def permuted(
        self, recordings: Sequence[Recording], rng: np.random.Generator
    ) -> list[Recording]:
        """A set that holds for a whole recording moves as a class would, and stays whole."""
        result = [shifted(own, rng) if changes_within(own) else own for own in recordings]
        truths = {repr(own.truth): own.truth for own in recordings if not changes_within(own)}
        constant = [number for number, own in enumerate(recordings) if not changes_within(own)]
        as_classes = [replace(result[n], label=repr(result[n].truth)) for n in constant]
        for number, moved in zip(constant, with_permuted_classes(as_classes, rng), strict=True):
            result[number] = replace(moved, label=None, truth=truths[str(moved.label)])
        return result

    def on_cohort(
        self, dataset: Dataset, fitted: Estimator, classes: Sequence[str], mapping: ClassMap
    ) -> tuple[Dataset, Estimator]:
        # A mapping names the data's own labels, so they must not be merged before it applies.
        decoder = replace(self, labels=None, merge=None if mapping else self.merge)
        return matched_label_sets(decoder.prepared(dataset, strict=False), fitted, classes, mapping)

    def falsified(self, recording: Recording, tested: np.ndarray, dataset: Dataset) -> Recording:
        if self.per == "window" and changes_within(recording):  # untested samples keep their truth
            truth = {key: np.broadcast_to(own, len(tested)) for key, own in recording.truth.items()}
            recording = replace(recording, truth=truth)
        return super().falsified(recording, tested, dataset)

    def output_fault(self, output: pd.DataFrame, samples: Samples, dataset: Dataset) -> str | None:
        columns = [f"p_{name}" for name in dataset.classes]
        if len(output) != len(samples) or not {"predicted", *columns} <= set(output):
            return "It must give a row for each sample, with a p_ column for each label."
        if not ((output[columns] >= 0) & (output[columns] <= 1 + 1e-9)).all(axis=None):
            return "The score of each label must lie between 0 and 1."
        known = joined(members(output["predicted"], dataset.classes), dataset.classes)
        return None if (known == output["predicted"]).all() else "It predicts an unknown label."
