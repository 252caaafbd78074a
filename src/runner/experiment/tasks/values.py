"""Predict a number for each window."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, suggest
from runner.core.samples import Samples
from runner.evaluation import agreement
from runner.evaluation.bootstrap import Tallies
from runner.evaluation.splits import testable
from runner.experiment.tasks.base import Task
from runner.models.regression.base import values_of
from runner.reporting import value_figures
from runner.reporting.section import Section
from runner.reporting.style import save_figure
from runner.storage.run_folder import Run

_ERRORS = ("mae", "rmse", "mape")
_AGREEMENTS = ("r2", "concordance", "r_within", "r_between", "quadratic_kappa")
_RANGES, _MOST_LEVELS = 5, 12
_MOST_TIMELINES = 6


class ValueTask(Task):
    name: ClassVar[str] = "values"
    per: ClassVar[str] = "window"
    objective: ClassVar[str] = "mae"
    headline: ClassVar[tuple[str, ...]] = ("mae", "rmse", "bias", *_AGREEMENTS, "mape", "coverage")
    also_with_intervals: ClassVar[tuple[str, ...]] = ("interval_width",)
    not_for_baselines: ClassVar[tuple[str, ...]] = ("r_within", "r_between")

    def shown(self, scores: Collection[str], objective: str) -> list[str]:
        """Without the metrics that this kind of data does not define."""
        values = scores if isinstance(scores, Mapping) else {}
        names = super().shown(scores, objective)
        return [name for name in names if name == objective or not math.isnan(values.get(name, 0))]

    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        rows = samples.table[["subject", "recording", "start_s", "end_s"]]
        answers = output.reindex(columns=list(dict.fromkeys(["predicted", "low", "high", *output])))
        rows = rows.assign(fold=np.nan, truth=values_of(samples))
        return rows.join(answers.reset_index(drop=True))

    @property
    def is_row_wise(self) -> bool:
        return type(self).predictions is ValueTask.predictions

    def scored(self, predictions: pd.DataFrame) -> pd.DataFrame:
        return predictions[predictions["truth"].notna()]

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        limits = agreement.limits_of_agreement(predictions)
        return limits | agreement.agreement_scores(predictions)

    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        return agreement.agreement_tallies(predictions, metric)

    def check_metric(self, metric: str, classes: Sequence[str] | None = None) -> None:
        if metric not in (known := (*_ERRORS, *_AGREEMENTS)):
            raise ConfigError(f"'{metric}' is no objective for a value. {suggest(metric, known)}")

    def lower_is_better(self, metric: str) -> bool:
        return metric in (*_ERRORS, "interval_width")

    def bounds(self, metric: str) -> tuple[float, float]:
        return agreement.bounds_of(metric)

    def needs_pooling(self, predictions: pd.DataFrame, metric: str) -> bool:
        return metric in _AGREEMENTS and metric != "r_within"

    def baselines(self, train: Samples, test: Samples) -> dict[str, pd.DataFrame]:
        values = pd.Series(values_of(train))[testable(train.table)]
        if self.per != "window":  # a unit counts once, however long it is
            values = values.groupby(train.table[self.per]).mean()
        return {"median": pd.DataFrame({"predicted": np.full(len(test), values.median())})}

    def sections(self, run: Run, dataset: Dataset) -> list[Section]:
        table = run.predictions
        ranges = _errors_by_range(table)
        sections = [
            Section(
                "Predicted against true",
                "Perfect predictions would lie on the dashed line. r_within says how well the "
                "predictions follow changes within a subject, and r_between how well they order "
                "the subjects' means.",
                figures={
                    "predicted_against_true": partial(value_figures.predicted_against_true, table)
                },
            ),
            _bland_altman(table),
            Section(
                "Error by range",
                "The same predictions, grouped by their true value. A mean error above zero for "
                "low values and below zero for high ones shows a model that leans toward the mean.",
                {"error_by_range": ranges},
                {"error_by_range": partial(value_figures.error_by_range, ranges)},
            ),
        ]
        if _has_timelines(table):
            text = (
                "The recordings with the smallest, the median and the largest error. The band is "
                "the prediction interval."
            )
            figure = partial(value_figures.value_timelines, _best_median_and_worst(table))
            sections.append(Section("Timeline", text, figures={"timeline": figure}))
        return sections

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        if not _has_timelines(predictions):
            return []
        first = predictions["recording"].isin(predictions["recording"].unique()[:_MOST_TIMELINES])
        figure = value_figures.value_timelines(predictions[first])
        return [save_figure(figure, output.with_suffix(".png"), dataset.simulated)]


def _bland_altman(table: pd.DataFrame) -> Section:
    limits = agreement.limits_of_agreement(table)
    rows = [
        {"limit": end, "value": limits[f"{end}_limit"]}
        | {"95% from": limits[f"{end}_limit_ci_low"], "to": limits[f"{end}_limit_ci_high"]}
        for end in ("lower", "upper")
    ]
    text = (
        "The solid line is the bias. About 95% of the errors of a new subject should lie between "
        "the dashed limits of agreement, which allow for repeated measures (Zou, 2013). The bands "
        "are the limits' own 95% confidence intervals."
    )
    figure = partial(value_figures.bland_altman, table, limits)
    return Section(
        "Bland-Altman plot", text, {"bland_altman": pd.DataFrame(rows)}, {"bland_altman": figure}
    )


def _errors_by_range(table: pd.DataFrame) -> pd.DataFrame:
    """For each level of a scale, or else for each fifth of the rows in order of their truth."""
    truth = table["truth"]
    is_scale = truth.nunique() <= _MOST_LEVELS
    groups = truth if is_scale else pd.qcut(truth, _RANGES, labels=False, duplicates="drop")
    rows = []
    for _, own in table.groupby(groups.to_numpy()):
        ends = dict.fromkeys(f"{end:.4g}" for end in (own["truth"].min(), own["truth"].max()))
        errors = own["predicted"] - own["truth"]
        rows.append(
            {"true_values": " to ".join(ends), "n": len(own), "subjects": own["subject"].nunique()}
            | {"mae": errors.abs().mean(), "mean_error": errors.mean()}
        )
    return pd.DataFrame(rows)


def _has_timelines(table: pd.DataFrame) -> bool:
    return bool(table.groupby("recording")["start_s"].nunique().max() > 1)


def _best_median_and_worst(table: pd.DataFrame) -> pd.DataFrame:
    errors = (table["predicted"] - table["truth"]).abs().groupby(table["recording"])
    ranked = errors.mean()[errors.size() >= errors.size().max() / 4].sort_values(kind="stable")
    names = dict.fromkeys(ranked.index[[0, len(ranked) // 2, -1]])
    return pd.concat([table[table["recording"] == name] for name in names])
