"""Print the result of a run or a sweep."""

import sys
from collections.abc import Callable

from runner.evaluation.splits import RandomSplit
from runner.experiment.tasks.choice import task_at
from runner.inference.cohort_findings import SHIFT
from runner.reporting.text_tables import cell_text, terminal
from runner.results.run_report import score_table
from runner.results.sweep_report import brief
from runner.storage.files import read_json
from runner.storage.run_folder import RECEIPT, Record, Run
from runner.storage.sweep_folder import Sweep
from runner.utilities.display import SIMULATED
from runner.utilities.text import some_of

_SHIFT_ROWS = 12


def print_result(result: Run | Sweep) -> int:
    """Gives the exit status."""
    return _print_run(result) if isinstance(result, Run) else _print_sweep(result)


def _print_run(run: Run) -> int:
    record, metrics = run.record, run.metrics
    for note in record.notes:
        print(f"note: {note}", file=sys.stderr)
    print(f"{record.name}, on {record.question}")
    print(f"{metrics['n_subjects']} subjects, {metrics['n_samples']:,} predictions")
    _print_head_warnings([run])
    print(terminal(score_table(run, task_at(record.task))), end="\n\n")
    if (shift := run.table(SHIFT)) is not None:
        print(terminal(shift.dropna(axis=1, how="all").head(_SHIFT_ROWS)), end="\n\n")
    _print_score_notes(record.score_notes)
    _print_warnings([run])
    if _is_default_on_own_data(run):
        print("This is the plain default. experiment=auto usually does much better.")
    if run_id := read_json(run.folder / RECEIPT).get("run_id"):
        print(f"MLflow run: {run_id}")
    print(f"report: {run.folder / 'report.html'}")
    return 0


def _is_default_on_own_data(run: Run) -> bool:
    choices = run.config["choices"]
    own = choices["dataset"] in ("table", "folder") and choices["experiment"] is None
    return own and [choices[g] for g in ("windowing", "features", "model")] == [
        "sliding",
        "raw",
        "svm",
    ]


def _print_sweep(sweep: Sweep) -> int:
    _print_head_warnings(sweep.runs)
    summary = sweep.summary
    print(terminal(brief(sweep, summary)), end="\n\n")
    for row in summary.dropna(subset="corrected_score").to_dict("records"):
        print(
            f"{row['job']} has the top score. Without the luck of being chosen, expect "
            f"{cell_text(row['corrected_score'])}."
        )
    # Those that are no caveats hold one job's figures, and stay in its own report.
    _print_score_notes(
        _with_their_jobs(sweep.runs, lambda r: [n for n in r.score_notes if n in r.caveats])
    )
    _print_warnings(sweep.runs)
    print(f"report: {sweep.folder / 'report.html'}")
    if sweep.failures:
        print(f"{len(sweep.failures)} of {len(sweep.runs)} jobs failed:", file=sys.stderr)
    for run in sweep.failures:
        print(f"  {run.record.name}: {run.record.error}", file=sys.stderr)
    return 1 if sweep.failures else 0


def _print_head_warnings(runs: list[Run]) -> None:
    for warning in _with_their_jobs(runs, lambda record: record.warnings):
        print(warning)
    print()


def _with_their_jobs(runs: list[Run], sentences_of: Callable[[Record], list[str]]) -> list[str]:
    """Each sentence once. One that does not hold for all finished jobs names its own."""
    records = [run.record for run in runs if run.finished]
    jobs: dict[str, list[str]] = {}
    for record in records:
        for sentence in dict.fromkeys(sentences_of(record)):
            jobs.setdefault(sentence, []).append(record.name)
    return [
        sentence if len(names) == len(records) else f"For {some_of(names, 3)}: {sentence}"
        for sentence, names in jobs.items()
    ]


def _print_score_notes(notes: list[str]) -> None:
    if notes:
        print("How to read the score:", *(f"- {note}" for note in notes), "", sep="\n")


def _print_warnings(runs: list[Run]) -> None:
    if any(run.record.simulated for run in runs):
        print(SIMULATED)
    if any(RandomSplit.caveat in run.record.caveats for run in runs):
        print(RandomSplit.caveat)
