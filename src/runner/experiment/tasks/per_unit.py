"""Tasks with one row for each subject or recording."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import pandas as pd

from runner.core.dataset import Dataset
from runner.core.samples import Samples
from runner.evaluation.bootstrap import Tallies
from runner.evaluation.class_scores import classes_of
from runner.evaluation.per_unit import auc_tallies, matthews, one_row_per
from runner.experiment.tasks.classes import ClassTask, RecordingTask, confusion_of
from runner.experiment.tasks.values import ValueTask
from runner.reporting.class_figures import roc_curves
from runner.reporting.section import Section
from runner.storage.run_folder import Run

_OF_TWO_CLASSES = {"specificity": 0, "sensitivity": 1}
"""The class whose recall each is. The positive class is the last of the p_ columns."""


def _unit_rows(windows: pd.DataFrame, per: str) -> pd.DataFrame:
    units = one_row_per(windows, [per])
    if per == "subject":
        counts = windows.groupby("subject", sort=False)["recording"].nunique()
        units.insert(2, "n_recordings", counts.to_numpy())
    return units


class _Diagnosis(ClassTask):
    per: ClassVar[str]
    headline: ClassVar[tuple[str, ...]] = (
        *("sensitivity", "specificity", "auc", "mcc"),
        *("balanced_accuracy", "accuracy", "macro_f1"),
    )
    more_metrics: ClassVar[tuple[str, ...]] = ("uar", "mcc", *_OF_TWO_CLASSES)
    variant_prefix: ClassVar[str] = "patient_"

    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        return _unit_rows(super().predictions(samples, output, classes), self.per)

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        scores, classes = super().score(predictions), classes_of(predictions)
        if len(classes) == 2:
            scores |= {name: scores[f"recall_{classes[i]}"] for name, i in _OF_TWO_CLASSES.items()}
        mcc = float(matthews(confusion_of(predictions)))
        return scores | {"mcc": mcc, "uar": scores["balanced_accuracy"]}

    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        if metric in _OF_TWO_CLASSES:
            metric = f"recall_{classes_of(predictions)[_OF_TWO_CLASSES[metric]]}"
        if metric == "accuracy" or metric.startswith("recall_"):
            return super().subject_tallies(predictions, metric)
        # The other metrics weigh the classes alike, so a small class limits what is known of them.
        sizes = predictions.groupby("truth", observed=True)["subject"].nunique().to_numpy()
        if metric == "auc":
            return replace(auc_tallies(predictions), effective_subjects=float(sizes.min()))
        tallies = super().subject_tallies(predictions, "accuracy" if metric == "mcc" else metric)
        if metric == "mcc":
            tallies = replace(tallies, metric=matthews, bounds=self.bounds(metric))
        worth = min(len(sizes) ** 2 / (1 / sizes).sum(), len(tallies.subjects))
        return replace(tallies, effective_subjects=float(worth))

    def bounds(self, metric: str) -> tuple[float, float]:
        return (-1.0, 1.0) if metric == "mcc" else super().bounds(metric)

    def needs_pooling(self, predictions: pd.DataFrame, metric: str) -> bool:
        return super().needs_pooling(predictions, "kappa" if metric in ("auc", "mcc") else metric)

    def sections(self, run: Run, dataset: Dataset) -> list[Section]:
        text = (
            "Each curve shows the sensitivity and the specificity that other thresholds would "
            "give. The dot marks the answers that were scored, whose threshold each fold learned "
            "from its own training subjects."
        )
        roc = Section("ROC curve", text, figures={"roc": partial(roc_curves, run.predictions)})
        return [roc, *super().sections(run, dataset)]

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        named = predictions.assign(recording=predictions[self.per])
        return RecordingTask().export(named, dataset, output)


class ClassPerSubject(_Diagnosis):
    name: ClassVar[str] = "class per subject"
    per: ClassVar[str] = "subject"


class ClassPerRecording(_Diagnosis, RecordingTask):
    """It also has the `patient_*` scores, where a subject's recordings share a class."""

    name: ClassVar[str] = "class per recording"
    per: ClassVar[str] = "recording"


class ValuePerRecording(ValueTask):
    name: ClassVar[str] = "value per recording"
    per: ClassVar[str] = "recording"

    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        return _unit_rows(super().predictions(samples, output, classes), self.per)


class ValuePerSubject(ValuePerRecording):
    name: ClassVar[str] = "value per subject"
    per: ClassVar[str] = "subject"
