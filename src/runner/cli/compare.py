"""Paired comparison of runs."""

from pathlib import Path

from runner.cli.arguments import Arguments
from runner.core.errors import UserError, suggest
from runner.digests.fingerprint import fingerprint
from runner.evaluation.paired import Test
from runner.reporting.text_tables import terminal
from runner.results.across_datasets import AcrossDatasets
from runner.results.comparison_report import (
    compare_folders,
    write_across_datasets,
    write_comparison,
)
from runner.storage.folders import default_folder
from runner.utilities.display import SIMULATED

_TESTS: dict[str, Test] = {"wilcoxon": "wilcoxon", "permutation": "permutation"}
_MOST_PAIRS = 15


def compare(arguments: Arguments) -> int:
    metric, test = arguments.take("metric") or "", arguments.take("test") or "wilcoxon"
    output = arguments.take("output_dir") or arguments.take("output")
    if test not in _TESTS:
        raise UserError(f"There is no test '{test}'. {suggest(test, _TESTS)}")
    comparison = compare_folders(arguments.words, metric)
    if isinstance(comparison, AcrossDatasets):
        return _across_datasets(comparison, output)
    ids = [run.record.id for run in comparison.runs.values()]
    folder = Path(output) if output else default_folder("compare", fingerprint([ids, metric, test]))
    page = write_comparison(comparison, _TESTS[test], folder)
    pairs = page.tables["pairs"]
    print(f"{comparison.metric}, paired over {len(comparison.scores)} subjects\n")
    print(terminal(comparison.ranking), terminal(pairs.head(_MOST_PAIRS)), sep="\n\n")
    if len(pairs) > _MOST_PAIRS:
        print(f"and {len(pairs) - _MOST_PAIRS} more pairs in the report")
    print(f"\nWorst-served subjects\n{terminal(page.tables['worst_served'].iloc[:, :4])}\n")
    for caveat in (*comparison.caveats(), *([SIMULATED] if page.simulated else [])):
        print(caveat)
    print(f"report: {folder / 'report.html'}")
    return 0


def _across_datasets(grid: AcrossDatasets, output: str | None) -> int:
    ids = [run.record.id for run in grid.runs.values()]
    folder = Path(output) if output else default_folder("compare", fingerprint([ids, grid.metric]))
    page = write_across_datasets(grid, folder)
    print(f"{grid.metric}, over {len(grid.comparisons)} datasets\n")
    print(terminal(grid.ranking), terminal(grid.pairs().head(_MOST_PAIRS)), sep="\n\n", end="\n\n")
    if page.simulated:
        print(SIMULATED)
    print(f"report: {folder / 'report.html'}")
    return 0
