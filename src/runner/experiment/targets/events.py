"""Episodes of one class, such as seizures or freezes of gait, as the thing to detect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from runner.core.bounds import AtLeastTwo, NonNegative, Share
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.outputs import Output
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.datasets.harmonization import ClassMap
from runner.experiment.fold_loop import Control
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Findings, Study
from runner.experiment.targets.classes import Classes
from runner.experiment.targets.cohort_labels import matched_events
from runner.experiment.targets.event_findings import (
    ShiftedDetections,
    event_warnings,
    with_windowless_recordings,
)
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.events import EventTask
from runner.metrics.annotation import with_new_scopes
from runner.metrics.event_matching import Scoring
from runner.models.auto.model import Auto
from runner.models.base import Estimator
from runner.models.events.auto import AutoForEvents
from runner.models.events.detector import EventDetector
from runner.signal.auto_windows import Purpose
from runner.utilities.text import some_of


@dataclass(frozen=True, kw_only=True)
class Events(Classes):
    """Episodes of the class `positive`, which any classifier of windows can learn to detect."""

    name: ClassVar[str] = "events"
    learned_as: ClassVar[str | None] = Output.CLASSES

    positive: str | int | tuple[str | int, ...] | None = None  # type: ignore[assignment]
    """The label of the events, or a list of labels that all count as the event."""
    unlabelled: Literal["ignore", "negative"] = "ignore"
    """Time without a label is left out, or is taken to be free of events."""
    max_false_alarms_per_hour: NonNegative | None = None
    """Tune for the highest sensitivity within this limit, instead of for F1."""
    threshold: Share | None = None
    """A window is positive if its probability is above this. By default it is tuned."""
    min_duration_s: NonNegative | None = None
    """Shorter detections are dropped. By default it is tuned."""
    merge_gap_s: NonNegative | None = None
    """Detections that are at most this far apart are merged. By default it is tuned."""
    scoring: Scoring = field(default_factory=Scoring)
    """The tolerances with which detections are matched to reference events."""
    n_folds: AtLeastTwo = 3
    """The number of inner folds for tuning."""
    seed: int = 0

    def __post_init__(self) -> None:
        if not self._labels:
            raise ConfigError(
                "target=events needs the label of the events, as in target.positive=freeze. "
                "`python -m runner inspect` lists the labels of a dataset."
            )
        if self.per != "window":
            raise ConfigError(
                "target=events finds episodes within recordings, so leave out target.per."
            )
        if self.merge:
            raise ConfigError(
                "target=events takes no target.merge. To count several labels as the event, list "
                "them, as in 'target.positive=[VT,VF]'."
            )
        if self.max_false_alarms_per_hour is not None and self.threshold is not None:
            raise ConfigError(
                "target.max_false_alarms_per_hour is met by tuning the threshold, so leave out "
                "either it or target.threshold."
            )

    @property
    def _labels(self) -> list[str]:
        given = self.positive if isinstance(self.positive, tuple | list) else [self.positive]
        return [str(label) for label in given if label not in (None, "")]

    @property
    def classes(self) -> tuple[str, str]:
        """The names of the time outside events, and of the events."""
        positive = "+".join(self._labels)
        return "not_other" if positive.casefold() == "other" else "other", positive

    @property
    def window_purpose(self) -> Purpose:
        return "events"

    def task(self, whole_recordings: bool) -> Task:
        return EventTask(self.scoring)

    def prepared(self, dataset: Dataset, strict: bool = True) -> Dataset:
        wanted = {name.casefold() for name in (*self._labels, self.classes[1])}
        if strict and dataset.classes != self.classes:
            self._require_labels(dataset)
        fills = self.unlabelled == "negative" and bool(dataset.labels_present())
        recordings = tuple(self._relabelled(r, wanted, fills) for r in dataset.recordings)
        return replace(dataset, recordings=recordings, classes=self.classes)

    def _require_labels(self, dataset: Dataset) -> None:
        known = {name.casefold() for name in dataset.classes}
        for label in self._labels:
            if label.casefold() not in known:
                raise DataError(
                    f"target.positive names '{label}', which is not among the labels of the data "
                    f"({some_of(list(dataset.classes)) or 'none'}). "
                    f"{suggest(label, dataset.classes)}"
                )

    def _relabelled(self, recording: Recording, wanted: set[str], fills: bool) -> Recording:
        labels = recording.labels
        is_ready = labels is not None and tuple(labels.categories) == self.classes
        if is_ready and recording.label is None and not fills:
            return recording
        if labels is None:
            if recording.label is None and not fills:
                return recording
            labels = pd.Categorical([recording.label]).repeat(len(recording))
        is_event = [str(name).casefold() in wanted for name in labels.categories]
        codes = np.array([*is_event, 0 if fills else -1], dtype=np.int8)[labels.codes]
        return replace(recording, labels=pd.Categorical.from_codes(codes, self.classes), label=None)

    def with_truth(self, samples: Samples) -> Samples:
        return replace(samples, table=with_new_scopes(samples.table, samples.recordings))

    def estimator_for(self, model: Any) -> Estimator:
        if type(model) is Auto:
            return AutoForEvents(**model.get_params(deep=False))
        return super().estimator_for(model)

    def wrapped(self, estimator: Estimator) -> Estimator:
        return EventDetector(
            estimator,
            positive=self.classes[1],
            negative=self.classes[0],
            scoring=self.scoring,
            max_false_alarms_per_hour=self.max_false_alarms_per_hour,
            threshold=self.threshold,
            min_duration_s=self.min_duration_s,
            merge_gap_s=self.merge_gap_s,
            n_folds=self.n_folds,
            seed=self.seed,
        )

    def check_pipeline(self, pipeline: Pipeline) -> None:
        if "sequences" not in pipeline.windowing.gives:
            raise ConfigError(
                "target=events finds episodes within recordings, so it needs a sequence of "
                "windows. Use windowing=sliding or windowing=auto."
            )
        if not pipeline.estimator.predicts_classes:
            raise ConfigError("target=events needs a classifier as its model, such as model=rf.")

    def check_samples(self, samples: Samples, dataset: Dataset, pipeline: Pipeline) -> None:
        negative, positive = self.classes
        present = dataset.labels_present()
        if negative not in present:
            raise DataError(
                f"All labelled time is '{positive}', so nothing says where there is no event. If "
                "all time without a label is free of events, set target.unlabelled=negative."
            )
        if dataset.window_size is not None:
            raise DataError(
                "target=events needs continuous recordings, and these are separate windows. Use "
                "target=classes."
            )
        if positive in present and positive not in samples.labels:
            windowing = pipeline.windowing
            if windowing.suited_to(list(samples.recordings.values())) != windowing:
                return  # each fold will shorten the windows to suit its own training events
            raise DataError(
                f"The episodes of '{positive}' are too short to give any window that label. Use a "
                "shorter windowing.size."
            )
        super().check_samples(samples, dataset, pipeline)

    def controls(self, study: Study) -> list[Control]:
        return [*super().controls(study), ShiftedDetections(study.task, self.classes)]

    def on_cohort(
        self, dataset: Dataset, fitted: Estimator, classes: Sequence[str], mapping: ClassMap
    ) -> tuple[Dataset, Estimator]:
        fills = self.unlabelled == "negative"
        matched = matched_events(dataset, self._labels, self.classes, mapping, fills)
        return self.prepared(matched), fitted

    def completed(self, predictions: pd.DataFrame, study: Study) -> pd.DataFrame:
        return with_windowless_recordings(predictions, study)

    def findings(self, study: Study, metrics: Mapping[str, float], objective: str) -> Findings:
        found = super().findings(study, metrics, objective)
        warnings = event_warnings(study, metrics, self.max_false_alarms_per_hour)
        counts = (
            f"{metrics['hits']:,.0f} of {metrics['reference_events']:,.0f} reference events were "
            f"found, with {metrics['false_alarms']:,.0f} false alarm(s) in "
            f"{metrics['measured_hours']:,.1f} hours of labelled signal."
        )
        return replace(
            found, warnings=found.warnings + warnings, score_notes=[counts, *found.score_notes]
        )
