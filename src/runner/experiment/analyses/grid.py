"""Metrics over a sweep's grid."""

from dataclasses import dataclass
from functools import partial

from runner.core.errors import ConfigError, suggest
from runner.reporting.section import Section
from runner.reporting.sweep_figures import grid_plot
from runner.storage.sweep_folder import Sweep


@dataclass(frozen=True, kw_only=True)
class GridPlot:
    """A plot of one metric over a sweep's grid, with its intervals."""

    metric: str
    """Its name in `metrics.json`."""

    def __call__(self, sweep: Sweep) -> list[Section]:
        table = sweep.table
        if self.metric not in table:
            raise ConfigError(f"There is no metric '{self.metric}'. {suggest(self.metric, table)}")
        if not sweep.keys:
            return []
        figures = {f"sweep_{self.metric}": partial(grid_plot, table, sweep.keys, self.metric)}
        title = f"{self.metric.replace('_', ' ').capitalize()} over the grid"
        return [Section(title, "Pooled scores, with 95% intervals over subjects.", figures=figures)]


def learning_curve(sweep: Sweep) -> Section:
    """Against the people that the folds trained on, who can be fewer than were asked for."""
    metric, table = sweep.jobs[0].run.record.objective, sweep.table
    table["training subjects"] = [
        int(job.run.folds.query("role == 'train'").groupby("fold")["subject"].nunique().median())
        for job in sweep.jobs
    ]
    keys = [*(key for key in sweep.keys if key != "validation.train_subjects"), "training subjects"]
    table = table.drop_duplicates(keys)
    return Section(
        "Learning curve",
        "Each fold draws its training subjects at random; smaller sets lie within larger ones.",
        {"learning_curve": table[[*keys, metric, f"{metric}_ci_low", f"{metric}_ci_high"]]},
        {"learning_curve": partial(grid_plot, table, keys, metric)},
    )
