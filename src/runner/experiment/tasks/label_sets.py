"""Give each window, recording or subject any number of labels."""

from collections.abc import Sequence
from functools import partial
from itertools import compress
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, suggest
from runner.core.label_sets import OTHERS, joined, label_columns
from runner.core.samples import Samples
from runner.core.units import unit_means, unit_numbers
from runner.evaluation.bootstrap import FEWEST_PEOPLE_PER_CLASS, Tallies, bootstrap_interval
from runner.evaluation.label_scores import PER_LABEL, RULE_FOR_RARE, LabelAnswers
from runner.evaluation.per_unit import one_row_per
from runner.experiment.tasks.base import Task
from runner.reporting import label_figures
from runner.reporting.section import Section
from runner.reporting.style import save_figure
from runner.storage.run_folder import Run
from runner.utilities.text import some_of

_MOST_NAMED = 12
_DRAWS_PER_LABEL = 500
"""Fewer than for the headline, since there are three intervals for every label."""


class LabelSetTask(Task):
    """Its table has `truth`, `predicted` and `unknown`, each with labels joined by a bar."""

    name: ClassVar[str] = "label_sets"
    objective: ClassVar[str] = "macro_auc"
    headline: ClassVar[tuple[str, ...]] = (*(f"macro_{name}" for name in PER_LABEL), "micro_f1")

    def __init__(self, per: str = "window") -> None:
        self.per = per

    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        labels = list(classes) or [name[2:] for name in output if name.startswith("p_")]
        truth = (
            np.full((len(samples), len(labels)), np.nan) if samples.truth is None else samples.truth
        )
        rows = samples.table[["subject", "recording", "start_s", "end_s"]].assign(fold=np.nan)
        table = rows.assign(truth="").join(output.reset_index(drop=True))
        if self.per != "window":
            units = unit_numbers(samples, self.per)
            said = table["predicted"].groupby(units).first()
            table = one_row_per(table, [self.per]).assign(predicted=said)
            truth = unit_means(truth, units)
        unknown = np.where(np.isnan(truth).all(axis=1), OTHERS, joined(np.isnan(truth), labels))
        table = table.assign(truth=joined(truth >= 0.5, labels), unknown=unknown)
        return table.astype(dict.fromkeys(("truth", "predicted", "unknown"), "str"))

    @property
    def is_row_wise(self) -> bool:
        return self.per == "window"

    def scored(self, predictions: pd.DataFrame) -> pd.DataFrame:
        return predictions[predictions["unknown"] != OTHERS]

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        return LabelAnswers.of(predictions).scores()

    def scores_of_parts(
        self, predictions: pd.DataFrame, parts: Sequence[np.ndarray]
    ) -> list[dict[str, float]]:
        answers = LabelAnswers.of(predictions)
        return [answers.take(rows).scores() for rows in parts]

    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        return LabelAnswers.of(predictions).tallies(metric)

    def check_metric(self, metric: str, classes: Sequence[str] | None = None) -> None:
        known = [*self.headline, *(f"{n}_{label}" for n in PER_LABEL for label in classes or ())]
        may_name_a_label = classes is None and metric.startswith(tuple(f"{n}_" for n in PER_LABEL))
        if metric not in known and not may_name_a_label:
            raise ConfigError(f"There is no metric '{metric}'. {suggest(metric, known)}")

    def bounds(self, metric: str) -> tuple[float, float]:
        return 0.0, 1.0

    def metric_against_chance(self, objective: str) -> str:
        return objective if objective.startswith("auc_") else "macro_auc"

    def needs_pooling(self, predictions: pd.DataFrame, metric: str) -> bool:
        """A subject's own score passes over the labels that the subject lacks."""
        return bool(predictions["subject"].nunique() > 1)

    def warnings(self, predictions: pd.DataFrame) -> list[str]:
        counts = (answers := LabelAnswers.of(predictions)).counts()
        rare = [f"'{name}'" for name in counts["label"][~answers.is_scored]]
        is_thin = answers.is_scored & (counts["subjects"] < FEWEST_PEOPLE_PER_CLASS)
        sentences = []
        if rare:
            sentences.append(
                f"{len(rare)} of {len(counts)} labels are too rare to score, or too rarely absent, "
                f"and are left out of the macro averages: {some_of(rare, _MOST_NAMED)}. "
                f"{RULE_FOR_RARE}"
            )
        if is_thin.any() and predictions["subject"].nunique() > 1:
            sentences.append(
                f"{is_thin.sum()} of the scored labels occur in fewer than "
                f"{FEWEST_PEOPLE_PER_CLASS} subjects, so the 95% intervals can be too narrow."
            )
        return sentences

    def baselines(self, train: Samples, test: Samples) -> dict[str, pd.DataFrame]:
        """Their scores are constant. A training part's own shares would rank subjects wrongly."""
        truths = label_columns(train)
        both = np.vstack([own.truth for own in (train, test) if own.truth is not None])
        is_usual = (both == 1).sum(axis=0) > (both == 0).sum(axis=0)
        return {
            name: pd.DataFrame(
                {"predicted": joined(chosen[None], list(truths)).repeat(len(test))}
                | {f"p_{label}": 0.5 for label in truths}
            )
            for name, chosen in (("majority", is_usual), ("every_label", np.ones_like(is_usual)))
        }

    def run_tables(self, predictions: pd.DataFrame, dataset: Dataset) -> dict[str, pd.DataFrame]:
        answers = LabelAnswers.of(predictions)
        table = answers.counts().assign(scored=answers.is_scored)
        for name, values in answers.per_label().items():
            ends = np.full((len(table), 2), np.nan)
            for number in np.flatnonzero(answers.is_scored):
                tallies = answers.tallies(f"{name}_{answers.labels[number]}")
                # Subjects with no hit, miss or false alarm say nothing of F1, and an interval that
                # counted them would be far too narrow where the label is never found.
                is_telling = tallies.sums.reshape(len(tallies.subjects), -1).any(axis=1)
                tallies = tallies.of(list(compress(tallies.subjects, np.ravel(is_telling))))
                ends[number] = bootstrap_interval(tallies, draws=_DRAWS_PER_LABEL)
            table[[name, f"{name}_low", f"{name}_high"]] = np.column_stack([values, ends])
        return {"per_label": table}

    def sections(self, run: Run, dataset: Dataset) -> list[Section]:
        table = run.tables["per_label"]
        scored = table[table["scored"]].drop(columns="scored")
        text = (
            "Pooled over the test predictions in which the label is known, with 95% intervals "
            "that resample the subjects. A model without skill has an AUC of 0.5, and an average "
            "precision equal to the label's prevalence."
        )
        figures = {"per_label": partial(label_figures.label_scores, scored)} if len(scored) else {}
        sections = [Section("Labels", text, {"scored_labels": scored}, figures)]
        if not table["scored"].all():
            rare = table[~table["scored"]].dropna(axis=1, how="all").drop(columns="scored")
            text = f"{RULE_FOR_RARE} These are still predicted, but nothing shows how well."
            sections.append(Section("Labels too rare to score", text, {"rare_labels": rare}))
        if (thresholds := run.tables.get("thresholds")) is not None:
            sections.append(_thresholds(thresholds))
        return sections

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        figure = label_figures.label_map(predictions)
        return [save_figure(figure, output.with_suffix(".png"), dataset.simulated)]


def _thresholds(by_fold: pd.DataFrame) -> Section:
    table = by_fold.groupby("label", sort=False).agg(
        median=("threshold", "median"),
        lowest=("threshold", "min"),
        highest=("threshold", "max"),
        folds_tuned=("inner_f1", "count"),
    )
    text = (
        "A label is predicted where its p_ column is above its threshold. Each fold chose the "
        "threshold with the best F1 on its own training subjects, held out in turn. Where fewer "
        "than two of them had the label, or the model showed no skill on them, the threshold is "
        "instead the share of the training rows that lack the label."
    )
    return Section("Thresholds", text, {"threshold_summary": table.reset_index()})
