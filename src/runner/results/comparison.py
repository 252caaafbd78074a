"""Which of several runs really wins, judged on scores paired by subject."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from runner.core.errors import ConfigError, DataError, suggest
from runner.evaluation.paired import (
    Test,
    all_pairs,
    mean_interval,
    shares_of_pooled,
    tied_with_best,
)
from runner.experiment.tasks.choice import task_at
from runner.storage.run_folder import Run


@dataclass(eq=False)
class Comparison:
    runs: Mapping[str, Run]
    """By the name to show."""
    metric: str = ""
    """The first run's objective by default."""

    def __post_init__(self) -> None:
        first_name, first = next(iter(self.runs.items()))
        for name, run in self.runs.items():
            if run.record.data_fingerprint != first.record.data_fingerprint:
                raise DataError(
                    f"'{first_name}' and '{name}' were run on different data "
                    f"({first.record.dataset} {first.record.data_fingerprint[:8]}, "
                    f"{run.record.dataset} {run.record.data_fingerprint[:8]}), so their subjects "
                    "cannot be paired. Compare runs on the same dataset with the same settings."
                )
            if run.record.task != first.record.task:
                raise DataError(f"'{first_name}' and '{name}' predict different kinds of thing.")
        self.task = task_at(first.record.task)
        self.metric = self.metric or first.record.objective
        for run in self.runs.values():
            known = set(run.tables["per_subject"].columns[2:])
            if self.metric not in known:
                raise ConfigError(
                    f"There is no metric '{self.metric}'. {suggest(self.metric, known)}"
                )
        self.lower_is_better = self.task.lower_is_better(self.metric)
        if not len(self.scores):
            raise DataError("No subject was tested by all of these runs, so none can be paired.")

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Subjects by runs, for the subjects that every run scored."""
        columns = {name: self._subject_scores(run) for name, run in self.runs.items()}
        return pd.DataFrame(columns).dropna().rename_axis("subject")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Best first, by the mean over subjects."""
        tied = tied_with_best(self.scores, self.lower_is_better)
        rows = [
            (name, run.metrics[self.metric], own.mean(), *mean_interval(own.to_numpy()), tied[name])
            for name, run in self.runs.items()
            for own in [self.scores[name]]
        ]
        columns = ["run", "pooled", "mean_over_subjects", "low", "high", "tied_with_best"]
        table = pd.DataFrame(rows, columns=columns)
        if not self.metric.endswith("_ms"):  # all other metrics are shares
            table[["low", "high"]] = table[["low", "high"]].clip(0, 1)
        return table.sort_values(
            "mean_over_subjects", ascending=self.lower_is_better, kind="stable", ignore_index=True
        )

    def pairs(self, test: Test = "wilcoxon") -> pd.DataFrame:
        return all_pairs(self.scores[self.ranking["run"]], test)

    def worst_served(self, count: int = 5) -> pd.DataFrame:
        """The subjects on whom the best run does worst, with each run's score."""
        own = {name: self.runs[name].tables["per_subject"] for name in self.ranking["run"][:8]}
        ranked = pd.DataFrame({n: t.set_index("subject")[self.metric] for n, t in own.items()})
        worst = ranked.sort_values(ranked.columns[0], ascending=not self.lower_is_better)
        return worst.head(count).reset_index()

    def caveats(self) -> list[str]:
        runs, notes = self.runs.values(), []
        if len({run.record.question for run in runs}) > 1:
            notes.append(
                "The runs use different validation schemes, and answer different questions."
            )
        if len({run.metrics["n_samples"] for run in runs}) > 1:
            notes.append("The runs score different samples of the same people.")
        if left_out := max(run.metrics["n_subjects"] for run in runs) - len(self.scores):
            notes.append(
                f"{left_out} subjects are left out, as not every run has a score for them."
            )
        if len(self.scores) < 6:
            notes.append(f"With {len(self.scores)} subjects, no paired test can reach p < 0.05.")
        return notes

    def _subject_scores(self, run: Run) -> pd.Series:
        if self.metric.endswith(("balanced_accuracy", "uar", "macro_f1")):
            classes_per_subject = run.predictions.groupby("subject")["truth"].nunique()
            if classes_per_subject.median() < 2 and len(classes_per_subject) > 1:
                with suppress(KeyError):  # not every metric is a function of sums
                    return shares_of_pooled(self.task.subject_tallies(run.predictions, self.metric))
        return run.tables["per_subject"].set_index("subject")[self.metric]
