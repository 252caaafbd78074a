"""The target of regression: a number for each window, recording or subject."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from runner.core.bounds import OpenShare
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.core.units import Per
from runner.core.values import VALUE, window_means
from runner.evaluation.folds import Fold
from runner.evaluation.signal_free import covariate_baselines, signal_free_baselines
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Findings, Study, Target
from runner.experiment.targets.per_unit import require_whole_units
from runner.experiment.targets.permuting import with_permuted_values
from runner.experiment.targets.value_findings import position_baseline, value_findings
from runner.experiment.targets.value_truth import with_values
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.per_unit import ValuePerRecording, ValuePerSubject
from runner.experiment.tasks.values import ValueTask
from runner.models.auto.model import Auto
from runner.models.auto.per_unit import auto_per_unit
from runner.models.base import Estimator
from runner.models.pooling.pooled import Pooled
from runner.models.regression.base import values_of
from runner.models.regression.conformal import Conformal
from runner.models.regression.forms import as_regressor, regression_node
from runner.signal.auto_windows import Purpose

_TASKS = {"window": ValueTask, "recording": ValuePerRecording, "subject": ValuePerSubject}


@dataclass(frozen=True, kw_only=True)
class Value(Target):
    """A number, or a rank on a scale. A window's truth is the mean over its samples."""

    name: ClassVar[str] = VALUE

    per: Per = "window"
    """The unit that gets one answer and one row: `window`, `recording` or `subject`."""
    reference: str | None = None
    """A channel to predict from the others. It is withheld from the model."""
    levels: tuple[str, ...] = ()
    """The names of an ordered scale, lowest first, such as `[none,mild,severe]` for 0, 1 and 2."""
    coverage: OpenShare | None = 0.9
    """How often `low` to `high` should hold the truth. None saves the time that they take."""
    seed: int = 0

    def __post_init__(self) -> None:
        if self.levels and self.reference:
            raise ConfigError("a reference channel holds numbers, and so takes no levels.")
        if len({name.casefold() for name in self.levels}) < len(self.levels):
            raise ConfigError("levels names a level twice.")

    def task(self, whole_recordings: bool) -> Task:
        return _TASKS[self.per]()

    def reading(self) -> dict[str, Any]:
        return {} if self.levels else {"numeric_labels": True}

    @property
    def window_purpose(self) -> Purpose:
        return "value" if self.per == "window" else "unit"

    def prepared(self, dataset: Dataset, strict: bool = True) -> Dataset:
        return with_values(dataset, self.reference, self.levels, strict)

    def with_truth(self, samples: Samples) -> Samples:
        truth = np.full(len(samples), np.nan)
        first, size = samples.column("first"), samples.column("size")
        for name, rows in samples.rows_by("recording").items():
            value = samples.recordings[name].truth.get(VALUE, np.nan)
            truth[rows] = window_means(value, first[rows], size[rows]) if np.ndim(value) else value
        return samples.with_truth(truth)

    def model_node(self, node: dict[str, Any]) -> dict[str, Any]:
        return regression_node(node)

    def estimator_for(self, model: Any) -> Estimator:
        if isinstance(model, Auto) and self.per != "window":
            return auto_per_unit(model, self.per, is_value=True)
        return as_regressor(model)

    def wrapped(self, estimator: Estimator) -> Estimator:
        if self.per != "window":
            estimator = Pooled(estimator, self.per, seed=self.seed)
        return Conformal(estimator, self.coverage, seed=self.seed) if self.coverage else estimator

    def check_pipeline(self, pipeline: Pipeline) -> None:
        if (rule := getattr(pipeline.windowing, "label", "majority")) != "majority":
            raise ConfigError(
                f"windowing.label={rule} chooses among classes, and with target=value a window "
                "takes the mean of its values. Leave that setting out."
            )

    def check_samples(self, samples: Samples, dataset: Dataset, pipeline: Pipeline) -> None:
        values = np.unique(values_of(samples)[samples.is_labelled])
        if not len(values):
            raise DataError(
                "No window has a value to predict. Name its column or channel in "
                "dataset.columns.label, or give a labels table in dataset.labels."
            )
        if len(values) == 1:
            raise DataError(
                f"Every window has the value {values[0]:g}, so there is nothing to learn."
            )

    def check_folds(self, samples: Samples, folds: Sequence[Fold]) -> None:
        if self.per != "window":
            require_whole_units(samples, folds, self.per)

    def baselines(self, study: Study) -> Mapping[str, Callable[[Samples, Samples], pd.DataFrame]]:
        in_time = {"position": position_baseline} if self._changes_in_time(study) else {}
        of_covariates = covariate_baselines(study.dataset, study.pipeline.covariates)
        return {**in_time, **signal_free_baselines(study.samples, study.dataset), **of_covariates}

    def _changes_in_time(self, study: Study) -> bool:
        by_recording = pd.Series(study.samples.truth).groupby(study.samples.column("recording"))
        return self.per == "window" and bool(by_recording.nunique().max() > 1)

    def permuted(
        self, recordings: Sequence[Recording], rng: np.random.Generator
    ) -> list[Recording]:
        return with_permuted_values(recordings, self.per, rng)

    def findings(self, study: Study, metrics: Mapping[str, float], objective: str) -> Findings:
        return value_findings(study, metrics, objective, self.coverage)

    @property
    def truth_channels(self) -> tuple[str, ...]:
        return (self.reference,) if self.reference else ()

    def output_fault(self, output: pd.DataFrame, samples: Samples, dataset: Dataset) -> str | None:
        if len(output) != len(samples):
            return "It must give a row for each sample."
        predicted = pd.to_numeric(output["predicted"], errors="coerce")
        return None if np.isfinite(predicted).all() else "Each prediction must be a finite number."
