"""Which of several runs really wins, judged on scores paired by subject."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from runner.core.errors import ConfigError, DataError, suggest
from runner.evaluation.bootstrap import Tallies, winners_score
from runner.evaluation.paired import (
    Test,
    all_pairs,
    mean_interval,
    shares_of_pooled,
    tied_with_best,
)
from runner.experiment.tasks.choice import task_at
from runner.storage.run_folder import Run
from runner.utilities.display import summary_html


@dataclass(eq=False)
class Comparison:
    """Runs on one dataset, with their scores paired by subject. `runner.compare` makes one."""

    runs: Mapping[str, Run]
    """By the name to show."""
    metric: str = ""
    """The first run's objective by default."""

    def __post_init__(self) -> None:
        first_name, first = next(iter(self.runs.items()))
        for name, run in self.runs.items():
            if run.record.tested_data != first.record.tested_data:
                raise DataError(
                    f"'{first_name}' and '{name}' were run on different data "
                    f"({first.record.dataset} {first.record.tested_data[:8]}, "
                    f"{run.record.dataset} {run.record.tested_data[:8]}), so their subjects "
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
            raise DataError(
                f"No subject has a score of {self.metric} in all of these runs, so none can be "
                "paired. Check that they test the same people, or choose another metric."
            )

    def _repr_html_(self) -> str:
        lead = f"{self.metric}, paired over {len(self.scores)} subjects."
        simulated = any(run.record.simulated for run in self.runs.values())
        tables = [self.ranking, self.pairs()]
        return summary_html(
            f"{len(self.runs)} runs compared", lead, tables, self.caveats(), simulated
        )

    @cached_property
    def tallies(self) -> dict[str, Tallies] | None:
        """Each run's, over the subjects that all have; None if the metric is not one of sums."""
        try:
            own = {
                n: self.task.subject_tallies(r.predictions, self.metric)
                for n, r in self.runs.items()
            }
        except KeyError:
            return None
        shared = sorted(set.intersection(*(set(tallies.subjects) for tallies in own.values())))
        return {name: tallies.of(shared) for name, tallies in own.items()} if shared else None

    @cached_property
    def _pooled_tallies(self) -> dict[str, Tallies] | None:
        """The tallies, if subjects have no telling score of their own."""
        tables = (run.predictions for run in self.runs.values())
        is_needed = any(self.task.needs_pooling(table, self.metric) for table in tables)
        return self.tallies if is_needed else None

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Subjects by runs, for the subjects that every run scored."""
        if (pooled := self._pooled_tallies) is not None:
            columns = {name: shares_of_pooled(tallies) for name, tallies in pooled.items()}
        else:
            tables = {name: run.tables["per_subject"] for name, run in self.runs.items()}
            columns = {name: t.set_index("subject")[self.metric] for name, t in tables.items()}
        return pd.DataFrame(columns).dropna().rename_axis("subject")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Best first, by the mean over subjects."""
        tied = tied_with_best(self.scores, self.lower_is_better, tallies=self._pooled_tallies)
        rows = [
            (name, run.metrics[self.metric], own.mean(), *mean_interval(own.to_numpy()), tied[name])
            for name, run in self.runs.items()
            for own in [self.scores[name]]
        ]
        columns = ["run", "pooled", "mean_over_subjects", "low", "high", "tied_with_best"]
        table = pd.DataFrame(rows, columns=columns)
        table[["low", "high"]] = table[["low", "high"]].clip(*self.task.bounds(self.metric))
        return table.sort_values(
            "mean_over_subjects", ascending=self.lower_is_better, kind="stable", ignore_index=True
        )

    def valid_test(self, wanted: Test = "wilcoxon") -> Test:
        """Where some subjects lack a class, only the permutation test holds its error rate."""
        return wanted if self._pooled_tallies is None else "permutation"

    def pairs(self, test: Test = "wilcoxon") -> pd.DataFrame:
        """Each difference, with its interval and the p-value of `valid_test(test)`."""
        return all_pairs(self.scores[self.ranking["run"]], test, self._pooled_tallies)

    def winner(self) -> pd.DataFrame:
        """The run with the best pooled score, and an estimate of its score on new people.

        Empty if there was no choice, or if the metric cannot be resampled.
        """
        columns = ["winner", "rivals", "metric", "score", "corrected"]
        if len(self.runs) < 2 or self.tallies is None or len(self.scores) < 2:
            return pd.DataFrame(columns=columns)
        pooled = self.ranking.set_index("run")["pooled"]
        best = pooled.idxmin() if self.lower_is_better else pooled.idxmax()
        corrected = winners_score(list(self.tallies.values()), self.lower_is_better)
        row = best, len(self.runs) - 1, self.metric, pooled[best], corrected
        return pd.DataFrame([row], columns=columns)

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
        if len({str((run.config.get("target") or {}).get("scoring")) for run in runs}) > 1:
            notes.append("The runs match events by different rules, so their scores differ anyway.")
        if len({run.metrics["n_samples"] for run in runs}) > 1:
            notes.append("The runs score different samples of the same people.")
        if left_out := max(run.metrics["n_subjects"] for run in runs) - len(self.scores):
            notes.append(
                f"{left_out} subjects are left out, as not every run has a score for them."
            )
        if len(self.scores) < 6:
            notes.append(f"With {len(self.scores)} subjects, no paired test can reach p < 0.05.")
        if self._pooled_tallies is not None:
            has_classes = any(run.classes for run in runs)
            cause = "Some subjects lack a class, so their" if has_classes else "The subjects'"
            notes.append(
                f"{cause} own scores would mislead. The runs are "
                "compared on the pooled score, with a permutation test."
            )
        return [*notes, *dict.fromkeys(warning for run in runs for warning in run.record.warnings)]
