"""A comparison of run folders, written as a page and as CSV, Markdown and LaTeX tables."""

import os
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from runner.core.errors import UserError
from runner.evaluation.paired import Test
from runner.reporting import text_tables
from runner.reporting.page import Page
from runner.reporting.section import Section
from runner.reporting.sweep_figures import across_datasets_plot, ranking_plot
from runner.results.across_datasets import AcrossDatasets
from runner.results.citations import citations
from runner.results.comparison import Comparison
from runner.results.sweep_report import write_page
from runner.storage.files import write_json, write_text
from runner.storage.run_folder import Run, load_run
from runner.storage.sweep_folder import load_sweep, require_free_for_summary


def compare_folders(folders: Sequence[str | Path], metric: str = "") -> Comparison | AcrossDatasets:
    """Each folder is a run, or a sweep that stands for its finished jobs."""
    found: dict[Path, Run] = {}
    for folder in (Path(text).expanduser().resolve() for text in folders):
        sweep = load_sweep(folder) if (folder / "sweep.json").is_file() else None
        runs = [job.run for job in sweep.jobs] if sweep else [load_run(folder)]
        found |= {run.folder: run for run in runs}
    if len(found) < 2:
        raise UserError("Name at least two finished runs, or a sweep: compare FOLDER FOLDER...")
    labels = {folder: _label(run) for folder, run in found.items()}
    uses = Counter(labels.values())
    shared = Path(os.path.commonpath(list(found)))
    one_dataset = len({run.record.tested_data for run in found.values()}) == 1
    return (Comparison if one_dataset else AcrossDatasets)(
        {
            label if uses[label] == 1 else folder.relative_to(shared).as_posix(): found[folder]
            for folder, label in labels.items()
        },
        metric,
    )


def _label(run: Run) -> str:
    """Its folder's name, unless that is only its number in a sweep."""
    is_numbered = run.folder.name.isdigit() and run.record.settings
    return run.record.name if is_numbered else run.folder.name


def comparison_sections(comparison: Comparison, test: Test = "wilcoxon") -> list[Section]:
    ranking, metric = comparison.ranking, comparison.metric
    return [
        Section(
            "Ranking",
            "By the mean over subjects. Intervals of single runs may overlap even where the "
            "paired difference is clear.",
            {"ranking": ranking},
            {"ranking": partial(ranking_plot, ranking, metric, comparison.scores)},
        ),
        Section(
            "Paired differences",
            "First minus second, with its 95% interval. p is from a two-sided "
            f"{comparison.valid_test(test)} test, and p_holm is corrected for the number of pairs.",
            {"pairs": comparison.pairs(test)},
        ),
        Section(
            "Worst-served subjects",
            "The people on whom the best run does worst.",
            {"worst_served": comparison.worst_served()},
        ),
    ]


def write_comparison(comparison: Comparison, test: Test, folder: Path) -> Page:
    require_free_for_summary(folder, "comparison.json")
    compared = {name: str(run.folder) for name, run in comparison.runs.items()}
    test = comparison.valid_test(test)
    write_json(
        folder / "comparison.json", {"metric": comparison.metric, "test": test, "runs": compared}
    )
    records = [run.record for run in comparison.runs.values()]
    page = Page(
        title=f"{len(records)} runs compared on {records[0].dataset}",
        subtitle=f"{comparison.metric}, paired over {len(comparison.scores)} subjects.",
        simulated=records[0].simulated,
        caveats=list(
            dict.fromkeys([*comparison.caveats(), *(c for r in records for c in r.caveats)])
        ),
        sections=comparison_sections(comparison, test),
        citations=citations(comparison.runs.values()),
    )
    return _written(page, folder)


def across_datasets_sections(grid: AcrossDatasets) -> list[Section]:
    pairs = grid.pairs()
    return [
        Section(
            "Methods across datasets",
            f"Pooled {grid.metric}. Rank 1 is the best on a dataset, and most_behind is a method's "
            "largest gap to that.",
            {"ranking": grid.ranking, "datasets": grid.scores.reset_index()},
            {
                "ranking": partial(
                    across_datasets_plot, grid.scores, grid.ranking, pairs, grid.metric
                )
            },
        ),
        Section(
            "Differences, combined",
            "First minus second: the mean over corpora of the mean over their subjects. The 95% "
            "interval and p are about new people from these corpora, and p_holm is corrected for "
            "the number of pairs. p_datasets, a t test on the corpora's means, is about a new one.",
            {"pairs": pairs},
        ),
    ]


def write_across_datasets(grid: AcrossDatasets, folder: Path) -> Page:
    require_free_for_summary(folder, "comparison.json")
    compared = {name: str(run.folder) for name, run in grid.runs.items()}
    write_json(folder / "comparison.json", {"metric": grid.metric, "test": "t", "runs": compared})
    page = Page(
        title="{1} methods compared on {0} datasets".format(*grid.scores.shape),
        simulated=any(run.record.simulated for run in grid.runs.values()),
        caveats=list(dict.fromkeys(c for own in grid.comparisons.values() for c in own.caveats())),
        sections=across_datasets_sections(grid),
        citations=citations(grid.runs.values()),
    )
    return _written(page, folder)


def _written(page: Page, folder: Path) -> Page:
    write_page(page, folder)
    for name, table in page.tables.items():
        marked = table.assign(data="simulated") if page.simulated else table
        write_text(folder / "tables" / f"{name}.md", text_tables.markdown(marked))
        write_text(folder / "tables" / f"{name}.tex", text_tables.latex(marked))
    return page
