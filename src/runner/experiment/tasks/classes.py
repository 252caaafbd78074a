"""Classify windows, or whole recordings."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, suggest
from runner.core.samples import Samples
from runner.evaluation.baselines import majority_class, position_only
from runner.evaluation.bootstrap import FEWEST_PEOPLE_PER_CLASS, Tallies
from runner.evaluation.class_scores import Answers, AnswersInTime
from runner.evaluation.class_scores import classes_of as classes_of
from runner.evaluation.coverage import kept_scores, unflagged
from runner.evaluation.per_unit import one_row_per
from runner.evaluation.probabilities import reliability
from runner.evaluation.segment_errors import KINDS
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.coverage import coverage_section
from runner.experiment.tasks.totals import Totals
from runner.experiment.tasks.totals_report import totals_sections
from runner.metrics import confusion as metrics
from runner.reporting import class_figures, sketches
from runner.reporting.section import Section
from runner.reporting.sketch import Sketched
from runner.reporting.style import save_figure
from runner.reporting.timeline import prediction_timelines
from runner.storage.run_folder import Run

_BESIDE_HEADLINE = ("kappa", "auc", "mean_confidence", "calibration_error")


def confusion_of(predictions: pd.DataFrame, column: str = "predicted") -> np.ndarray:
    return metrics.confusion(predictions["truth"], predictions[column], classes_of(predictions))


class ClassTask(Task):
    """What the tasks of classes share, whatever their rows are."""

    objective: ClassVar[str] = "balanced_accuracy"
    headline: ClassVar[tuple[str, ...]] = tuple(metrics.METRICS)
    more_metrics: ClassVar[tuple[str, ...]]
    variant_prefix: ClassVar[str]

    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        # Built in one step, since a stream would pay for each operation at every window.
        given = {str(name): column.array for name, column in output.items()}
        truth = pd.array(np.where(samples.is_labelled, samples.labels, np.nan), dtype="str")
        own = {n: samples.table[n].array for n in ("subject", "recording", "start_s", "end_s")}
        own |= {"fold": np.nan, "truth": truth, "predicted": given.pop("predicted")}
        shares = {f"p_{name}": given.get(f"p_{name}", 0.0) for name in classes}
        more = {name: values for name, values in given.items() if not name.startswith("p_")}
        return pd.DataFrame(own | shares | more)

    @property
    def is_row_wise(self) -> bool:
        return type(self).predictions is ClassTask.predictions

    def scored(self, predictions: pd.DataFrame) -> pd.DataFrame:
        return predictions[predictions["truth"].notna()]

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        return Answers.of(predictions).scores()

    def lower_is_better(self, metric: str) -> bool:
        return metric.removeprefix(self.variant_prefix) in (*KINDS, "calibration_error")

    def bounds(self, metric: str) -> tuple[float, float]:
        return -1.0 if metric.endswith("kappa") else 0.0, 1.0

    def metric_against_chance(self, objective: str) -> str:
        # Permutations change the classes' shares, on which these two depend.
        return "balanced_accuracy" if objective in ("accuracy", "macro_f1") else objective

    def needs_pooling(self, predictions: pd.DataFrame, metric: str) -> bool:
        if not metric.endswith(("balanced_accuracy", "uar", "macro_f1", "kappa")):
            return False
        # A subject's own score passes over the classes that they lack, and so can be perfect
        # for a model that never finds those.
        classes = predictions.groupby("subject")["truth"].nunique()
        return bool(classes.min() < predictions["truth"].nunique() and len(classes) > 1)

    def warnings(self, predictions: pd.DataFrame) -> list[str]:
        people = predictions.groupby("truth")["subject"].nunique().sort_values(kind="stable")
        if people.iloc[0] >= FEWEST_PEOPLE_PER_CLASS or predictions["subject"].nunique() < 2:
            return []
        return [
            f"Class '{people.index[0]}' occurs in only {people.iloc[0]} of the tested people. With "
            f"under {FEWEST_PEOPLE_PER_CLASS} people a class, the 95% intervals can be too narrow."
        ]

    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        classes = classes_of(predictions)
        functions = metrics.METRICS | {"uar": metrics.balanced_accuracy, "kappa": metrics.kappa}
        for index, name in enumerate(classes):
            functions[f"recall_{name}"] = partial(_recall, index=index)
        codes, subjects = pd.factorize(predictions["subject"])
        sums = metrics.confusions(predictions["truth"], predictions["predicted"], classes, codes)
        return Tallies(list(subjects), sums, functions[metric], self.bounds(metric))

    def check_metric(self, metric: str, classes: Sequence[str] | None = None) -> None:
        name = metric.removeprefix(self.variant_prefix)
        known = [*metrics.METRICS, *self.more_metrics, *(f"recall_{c}" for c in classes or ())]
        if not metric.startswith("undecoded_"):
            known += _BESIDE_HEADLINE
        if name not in known and not (classes is None and name.startswith("recall_")):
            raise ConfigError(f"There is no metric '{metric}'. {suggest(name, known)}")

    def baselines(self, train: Samples, test: Samples) -> dict[str, pd.DataFrame]:
        return {"majority": pd.DataFrame({"predicted": majority_class(train, test)})}

    def sections(self, run: Run, dataset: Dataset) -> list[Section]:
        matrix, classes = confusion_of(run.predictions), run.classes
        per_class = {
            "class": classes,
            "samples": matrix.sum(axis=1),
            "recall": metrics.recalls(matrix),
            "precision": metrics.precisions(matrix),
            "f1": metrics.f1_scores(matrix),
        }
        counts = pd.DataFrame(matrix, columns=[f"as {name}" for name in classes])
        counts.insert(0, "truth", classes)
        return [
            Section(
                "Classes",
                "Pooled over all test predictions. Each row of the matrix sums to 100%.",
                {"per_class": pd.DataFrame(per_class), "confusion_matrix": counts},
                {
                    "confusion_matrix": Sketched(
                        sketches.confusion_matrix,
                        class_figures.confusion_matrices,
                        {"": matrix},
                        classes,
                    )
                },
            ),
            _calibration(run),
        ]


class WindowTask(ClassTask):
    name: ClassVar[str] = "windows"
    more_metrics: ClassVar[tuple[str, ...]] = KINDS
    variant_prefix: ClassVar[str] = "undecoded_"

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        return AnswersInTime.of(predictions).scores()

    def scores_of_parts(
        self, predictions: pd.DataFrame, parts: Sequence[np.ndarray]
    ) -> list[dict[str, float]]:
        if type(self).score is not WindowTask.score:
            return super().scores_of_parts(predictions, parts)
        answers = AnswersInTime.of(predictions)
        return [answers.take(rows).scores() for rows in parts]

    def baselines(self, train: Samples, test: Samples) -> dict[str, pd.DataFrame]:
        position = pd.DataFrame({"predicted": position_only(train, test)})
        return super().baselines(train, test) | {"position": position}

    def sections(self, run: Run, dataset: Dataset) -> list[Section]:
        prefixes = {"as predicted": "", "before decoding": "undecoded_"}
        rows = [
            {"labels": name} | {key: run.metrics[prefix + key] for key in (*self.headline, *KINDS)}
            for name, prefix in prefixes.items()
            if prefix + KINDS[0] in run.metrics
        ]
        in_time = Section(
            "Errors in time",
            "Shares of all frames, which add up to 1 - accuracy. An insertion is a predicted run "
            "with no correct frame; overfill starts a correct run too early or ends it too late; "
            "a merge bridges two. Below: the recording with the median accuracy among the longest.",
            {"segment_errors": pd.DataFrame(rows)},
            {"timeline": _timelines(_typical(run.predictions), run.classes)},
        )
        totals = totals_sections(run, self.totals(run.predictions, dataset))
        return [*super().sections(run, dataset), in_time, *totals]

    def totals(self, predictions: pd.DataFrame, dataset: Dataset) -> Totals:
        """The time in each class, per recording, day and night."""
        return Totals(predictions, dataset)

    def run_tables(self, predictions: pd.DataFrame, dataset: Dataset) -> dict[str, pd.DataFrame]:
        return self.totals(predictions, dataset).run_tables()

    def summaries(self, predictions: pd.DataFrame, dataset: Dataset) -> dict[str, pd.DataFrame]:
        return self.totals(predictions, dataset).summaries()

    def printed_summary(
        self, summaries: dict[str, pd.DataFrame], predictions: pd.DataFrame, dataset: Dataset
    ) -> pd.DataFrame | None:
        return self.totals(predictions, dataset).printed(summaries)

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        first = predictions["recording"].isin(predictions["recording"].unique()[:8])
        figure = _timelines(predictions[first], classes_of(predictions))
        timeline = figure.save(output.with_suffix(".png"), dataset.simulated)
        return [timeline, *self.totals(predictions, dataset).export(output)]


class RecordingTask(ClassTask):
    name: ClassVar[str] = "recordings"
    more_metrics: ClassVar[tuple[str, ...]] = ("uar",)
    variant_prefix: ClassVar[str] = "patient_"

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        scores = super().score(predictions)
        by_patient = super().score(_by_patient(predictions))
        scores["uar"], by_patient["uar"] = (s["balanced_accuracy"] for s in (scores, by_patient))
        if "flag" in predictions:
            kept = kept_scores(predictions, unflagged(predictions), classes_of(predictions))
            scores |= {"coverage": kept["coverage"], "unflagged_uar": kept["uar"]}
        return scores | {f"patient_{name}": value for name, value in by_patient.items()}

    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        if metric.startswith("patient_"):
            predictions, metric = _by_patient(predictions), metric.removeprefix("patient_")
        return super().subject_tallies(predictions, metric)

    def sections(self, run: Run, dataset: Dataset) -> list[Section]:
        patients = _by_patient(run.predictions)
        names = ["uar", "accuracy", *(f"recall_{name}" for name in run.classes)]
        rows = [
            {"unit": unit, "count": count} | {name: run.metrics[prefix + name] for name in names}
            for unit, prefix, count in (
                ("recording", "", len(run.predictions)),
                ("patient", "patient_", len(patients)),
            )
        ]
        text = "A patient gets the class with the highest mean score over their recordings."
        section = Section("Recordings and patients", text, {"per_patient": pd.DataFrame(rows)})
        coverage = coverage_section(run, Answers.of(run.predictions).confidence)
        return [*super().sections(run, dataset), section, coverage]

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        figure = class_figures.class_shares(predictions.head(60), classes_of(predictions))
        return [save_figure(figure, output.with_suffix(".png"), dataset.simulated)]


def _calibration(run: Run) -> Section:
    answers = Answers.of(run.predictions)
    table = reliability(answers.confidence, answers.correct)
    scores = pd.DataFrame([{name: run.metrics[name] for name in _BESIDE_HEADLINE}])
    return Section(
        "Probabilities",
        "Confidence is the p_ of the predicted class. Below the diagonal, the model is surer than "
        "it should be; calibration_error is its mean distance from there.",
        {"probability_scores": scores, "reliability": table},
        {
            "reliability": Sketched(
                sketches.reliability_diagram, class_figures.reliability_diagram, table
            )
        },
    )


def _timelines(predictions: pd.DataFrame, classes: Sequence[str]) -> Sketched:
    return Sketched(sketches.prediction_timelines, prediction_timelines, predictions, classes)


def _recall(matrix: np.ndarray, index: int) -> np.ndarray:
    return metrics.recalls(matrix)[..., index]


def _by_patient(predictions: pd.DataFrame) -> pd.DataFrame:
    return one_row_per(predictions, ["subject", "truth"])


def _typical(predictions: pd.DataFrame) -> pd.DataFrame:
    correct = (predictions["truth"] == predictions["predicted"]).groupby(predictions["recording"])
    sizes = correct.size()
    ranked = correct.mean()[sizes >= sizes.max() / 2].sort_values(kind="stable")
    return predictions[predictions["recording"] == ranked.index[len(ranked) // 2]]
