"""A sweep's summary: a table, a plot over the swept keys, and which jobs tie with the best."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from runner.core.errors import DataError
from runner.core.nested import as_cells
from runner.experiment.tasks.choice import task_at
from runner.reporting.page import Page
from runner.reporting.section import Section
from runner.reporting.sweep_figures import grid_plot
from runner.results.citations import citations
from runner.results.comparison import Comparison
from runner.results.run_report import sections_of
from runner.storage.files import write_text
from runner.storage.run_folder import Run
from runner.storage.sweep_folder import Job, Sweep
from runner.storage.tables import write_table

_TIES = (
    "A job is tied with the best if a test on paired subjects, corrected for the number of rivals, "
    "cannot rule it out at 5%. Only jobs with the same data and validation are compared."
)
_WINNER = (
    "The top score of a sweep is optimistic, since the test people chose it. The corrected score "
    "picks a winner on resampled people, and scores it on those left out (Tsamardinos et al., "
    "2018). Quote that one, or confirm the winner with validation.sealed and unseal."
)


def write_summary(sweep: Sweep, analyses: Iterable[Callable[..., Any]]) -> None:
    comparisons = _comparisons(sweep.jobs)
    winners = [row for comparison in comparisons if len(row := comparison.winner())]
    table = _summary_table(sweep, comparisons, winners)
    write_table(table, sweep.folder / "summary.csv")
    sections, caveats = [], []
    if sweep.jobs:
        objective = sweep.jobs[0].run.record.objective
        figures = (
            {"sweep": partial(grid_plot, sweep.table, sweep.keys, objective)} if sweep.keys else {}
        )
        sections.append(Section("Summary", _TIES, {"summary": brief(sweep, table)}, figures))
        if winners:
            sections.append(Section("The winner", _WINNER, {"winner": pd.concat(winners)}))
        for analysis in analyses:
            try:
                sections += sections_of(analysis, sweep)
            except Exception as error:
                if not sweep.failures:
                    raise
                caveats.append(f"An analysis is left out, as jobs failed: {error}")
    if sweep.failures:
        failed = table.loc[table["status"] != "finished", ["job", "error"]]
        sections.insert(0, Section("Failed jobs", tables={"failures": failed}))
    records = [job.run.record for job in sweep.jobs]
    datasets = ", ".join(dict.fromkeys(record.dataset for record in records))
    page = Page(
        title=sweep.name,
        subtitle=f"{len(records)} of {len(sweep.runs)} jobs finished, on {datasets or 'no data'}.",
        simulated=any(record.simulated for record in records),
        caveats=list(dict.fromkeys([*caveats, *(c for r in records for c in r.caveats)])),
        warnings=list(dict.fromkeys(warning for r in records for warning in r.warnings)),
        sections=sections,
        citations=citations(job.run for job in sweep.jobs),
        links={job.name: f"{sweep.place_of(job.run.folder)}/report.html" for job in sweep.jobs},
    )
    write_page(page, sweep.folder)


def write_page(page: Page, folder: Path) -> None:
    write_text(folder / "report.html", page.render(folder))
    for name, table in page.tables.items():
        write_table(table, folder / "tables" / f"{name}.csv")


def brief(sweep: Sweep, summary: pd.DataFrame) -> pd.DataFrame:
    """The columns of the summary that fit on a screen."""
    columns = sweep.keys or ["job"]
    if sweep.jobs:
        record = sweep.jobs[0].run.record
        others = [m for m in task_at(record.task).headline if m != record.objective][:3]
        interval = [f"{record.objective}_ci_{end}" for end in ("low", "high")]
        columns += [record.objective, *interval, *others, "tied_with_best"]
        columns.append(f"reordered_{record.objective}")
    columns += ["status"] if sweep.failures else []
    shown = summary[[column for column in columns if column in summary]]
    return shown.rename(
        columns=lambda c: "reordered" if c.startswith("reordered_") else c.rpartition("_ci_")[2]
    )


def _summary_table(
    sweep: Sweep, comparisons: list[Comparison], winners: list[pd.DataFrame]
) -> pd.DataFrame:
    ties = {row.run: row.tied_with_best for c in comparisons for row in c.ranking.itertuples()}
    corrected = {row["winner"].item(): row["corrected"].item() for row in winners}
    rows = [
        {"job": record.name, **as_cells(record.settings), "status": record.status}
        | ({"tied_with_best": ties.get(record.name), **run.metrics} if run.finished else {})
        | {"error": record.error, "folder": sweep.place_of(run.folder)}
        | {"corrected_score": corrected.get(record.name, math.nan)}
        for run in sweep.runs
        for record in [run.record]
    ]
    return pd.DataFrame(rows)


def _comparisons(jobs: list[Job]) -> list[Comparison]:
    """One for each group of jobs that answer the same question on the same data."""
    groups: dict[tuple[str, ...], dict[str, Run]] = {}
    for job in jobs:
        record = job.run.record
        question = record.tested_data, record.task, record.question
        groups.setdefault(question, {})[job.name] = job.run
    comparisons = []
    for runs in groups.values():
        with suppress(DataError):  # no subject in common
            comparisons.append(Comparison(runs))
    return comparisons
