"""Run an experiment's folds, and turn the results into predictions, metrics and tables."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from runner.core.look_ahead import LookAhead, Timing, caveats_of
from runner.evaluation.folds import folds_table
from runner.experiment import chance
from runner.experiment.experiment import Experiment
from runner.experiment.fold_loop import Control
from runner.experiment.loading import dataset_clock
from runner.experiment.signal_gain import gain_note, signal_gain
from runner.experiment.subgroups import subgroup_scores
from runner.experiment.tasks.base import Task
from runner.experiment.tuning import Candidate, Search, on_same_folds, with_suited_windows
from runner.utilities.text import in_words

log = logging.getLogger(__name__)

OWN_WINDOWS = "shortened_windows"
"""The table of the folds whose training labels called for other windows."""


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """All that the folds gave. The tables are those of a run's folder."""

    predictions: pd.DataFrame
    folds: pd.DataFrame
    metrics: dict[str, float]
    tables: dict[str, pd.DataFrame]
    """Scores per subject and per fold, and what each fold's estimator handed back."""
    caveats: list[str]
    """What a reader must know to interpret the scores."""
    notes: list[str]
    """What was dropped, filled or assumed in the data."""
    warnings: list[str]
    """The gravest of the caveats."""
    score_notes: list[str] = field(default_factory=list)
    """What the score relies on and how sure it is, to be printed below it."""


def cross_validate(
    experiment: Experiment,
    objective: str | None = None,
    search: Search | None = None,
    candidates: Sequence[Candidate] = (),
    whole_too: bool = False,
) -> CrossValidation:
    """Fit and test on every fold, and score the pooled predictions.

    With a `search`, each fold first chooses among `candidates` by `objective`, on inner folds.
    With `whole_too`, a worker also fits on all samples, and leaves that in the cache.
    """
    task, dataset = experiment.task, experiment.dataset
    objective = objective or task.objective
    _warn_of_cost(experiment)
    gathered = _run_folds(experiment, objective, search, candidates, whole_too, with_checks=True)
    predictions = experiment.target.completed(pd.concat(gathered.predictions), experiment.study)
    predictions = _in_dataset_order(predictions, experiment)
    tables = {name: pd.concat(rows, ignore_index=True) for name, rows in gathered.learned.items()}
    if (clock := dataset_clock(dataset)) is not None:
        tables["recordings"] = clock
    tables |= _unit_scores(task, predictions) | task.run_tables(predictions, dataset)
    if len(groups := subgroup_scores(task, predictions, dataset, objective, experiment.seed)):
        tables["per_group"] = groups
    metrics = _pooled(task, predictions, objective, experiment.seed)
    metrics |= _scores_of_others(task, gathered.baselines, objective, "baseline_")
    n_folds = len(experiment.folds)
    complete = {name: t for name, t in gathered.controls.items() if len(t) == n_folds}
    metrics |= _scores_of_others(task, complete, objective, "")
    findings = experiment.target.findings(experiment.study, metrics, objective)
    tables |= findings.tables
    relies_on = list(
        dict.fromkeys([*caveats_of(_furthest(gathered.look_ahead)), *gathered.relies_on])
    )
    if experiment.validation.caveat and not experiment.validation.allows_overlap:
        relies_on.insert(0, experiment.validation.caveat)  # a leaking split has its own warning
    score_notes = [*relies_on, *findings.score_notes]
    if covariates := experiment.pipeline.covariates:
        alone = {name: pd.concat(parts) for name, parts in gathered.baselines.items()}
        gain = signal_gain(task, predictions, alone, objective, experiment.seed)
        metrics |= gain
        score_notes.append(gain_note(covariates, metrics, objective))
    score_notes += [
        f"The {in_words(name)} score is not shown: only {len(parts)} of {n_folds} folds have one."
        for name, parts in gathered.controls.items()
        if name not in complete
    ]
    if experiment.validation.permutations:
        score = partial(_score_alone, objective=objective, search=search, candidates=candidates)
        tables["permutations"] = chance.permuted_scores(experiment, score)
        scores, metric = tables["permutations"]["score"], task.metric_against_chance(objective)
        metrics |= chance.permutation_metrics(metrics[metric], scores, task.lower_is_better(metric))
        score_notes.append(chance.permutation_note(metrics, metric, scores))
    score_notes += chance.sample_size_notes(
        metrics, objective, experiment.validation.interval_width
    )
    warnings = [*dataset.caveats, *task.warnings(predictions), *findings.warnings]
    caveats = [*warnings, experiment.validation.caveat, *relies_on]
    caveats += [*gathered.caveats, *findings.caveats]
    return CrossValidation(
        predictions,
        pd.concat(gathered.sides).sort_values("fold", kind="stable", ignore_index=True),
        metrics | {"simulated": int(dataset.simulated)},
        tables,
        list(dict.fromkeys(filter(None, caveats))),
        [*dataset.notes, *experiment.notes, *gathered.notes],
        warnings,
        score_notes,
    )


def _furthest(declared: Sequence[LookAhead]) -> list[LookAhead]:
    """Of each part's declarations, which may differ from fold to fold."""
    furthest: dict[tuple[str, str], LookAhead] = {}
    for one in declared:
        if one.seconds > furthest.setdefault((one.part, one.wording), one).seconds:
            furthest[one.part, one.wording] = one
    return list(furthest.values())


def _run_folds(
    experiment: Experiment,
    objective: str,
    search: Search | None,
    candidates: Sequence[Candidate],
    whole_too: bool = False,
    with_checks: bool = False,
) -> "_Gathered":
    gathered = _Gathered()
    parts: Iterable[Experiment] = [experiment]
    if search is not None:
        scores = search.scores(experiment, candidates, experiment.folds, objective)
        gathered.learned["tuning"].append(scores)
        parts = _as_chosen(experiment, candidates, scores)
    for part in chain.from_iterable(map(with_suited_windows, parts)):
        controls = part.target.controls(part.study) if with_checks else []
        gathered.run_folds(part, whole_too and part is experiment, controls)
        if with_checks:
            gathered.run_baselines(replace(part, folds=part.baseline_folds))
        if part.pipeline.windowing != experiment.pipeline.windowing and search is None:
            gathered.learned[OWN_WINDOWS].append(_windows_of(part))
            gathered.notes.append(_note_on_windows(part, len(experiment.folds)))
    return gathered


def _score_alone(
    experiment: Experiment, objective: str, search: Search | None, candidates: Sequence[Candidate]
) -> float:
    predictions = pd.concat(_run_folds(experiment, objective, search, candidates).predictions)
    scores = experiment.task.score(_in_dataset_order(predictions, experiment))
    return float(scores[experiment.task.metric_against_chance(objective)])


class _Gathered:
    """The folds' results, as they come in."""

    def __init__(self) -> None:
        self.predictions: list[pd.DataFrame] = []
        self.sides: list[pd.DataFrame] = []
        self.caveats: list[str] = []
        self.notes: list[str] = []
        self.relies_on: list[str] = []
        self.look_ahead: list[LookAhead] = []
        self.learned: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self.baselines: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self.controls: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def run_folds(self, part: Experiment, whole_too: bool, controls: Sequence[Control]) -> None:
        estimator, samples = part.pipeline.estimator, part.samples
        results = part.loop.run(estimator, samples, part.folds, "folds", whole_too, controls)
        self.relies_on += part.pipeline.features.relies_on()
        self.look_ahead += part.pipeline.front_look_ahead(Timing.of(samples))
        self.sides.append(folds_table(samples.table, part.folds))
        self.predictions.append(part.pooled_predictions([result.output for result in results]))
        for fold, result in zip(part.folds, results, strict=True):
            self.caveats += result.caveats
            self.relies_on += result.relies_on
            self.look_ahead += result.look_ahead
            for name, table in result.tables.items():
                self.learned[name].append(table.assign(fold=fold.name)[["fold", *table.columns]])
            for name, table in result.controls.items():
                self.controls[name].append(table.assign(fold=fold.name))

    def run_baselines(self, part: Experiment) -> None:
        outputs: dict[str, list[pd.DataFrame]] = defaultdict(list)
        samples, fitted_ones = part.bare_samples, part.target.baselines(part.study)
        known = part.target.for_baselines(samples, part.dataset)
        for fold in part.folds:
            train, test = known.take(fold.train), samples.take(fold.test)
            for name, output in part.task.baselines(train, test).items():
                outputs[name].append(output)
            for name, baseline in fitted_ones.items():
                outputs[name].append(baseline(train, test.blind()))
        for name, by_fold in outputs.items():
            self.baselines[name].append(part.pooled_predictions(by_fold))


def _as_chosen(
    experiment: Experiment, candidates: Sequence[Candidate], scores: pd.DataFrame
) -> Iterator[Experiment]:
    """Each candidate, with the folds that chose it."""
    for number, rows in scores[scores["chosen"]].groupby("candidate"):
        folds = [fold for fold in experiment.folds if fold.name in set(rows["fold"])]
        yield on_same_folds(experiment, candidates[number].pipeline, folds)


def _note_on_windows(part: Experiment, n_folds: int) -> str:
    seconds = part.samples.table.iloc[0]["end_s"] - part.samples.table.iloc[0]["start_s"]
    left_out = [note for note in part.notes if "usable signal" in note]
    used = f"In {len(part.folds)} of {n_folds} folds the training labels called for windows of"
    return " ".join([f"{used} {seconds:,.5g} s instead.", *left_out])


def _windows_of(part: Experiment) -> pd.DataFrame:
    first = part.samples.table.iloc[0]
    folds = {"fold": [fold.name for fold in part.folds]}
    return pd.DataFrame(folds).assign(size=first["size"], seconds=first["end_s"] - first["start_s"])


def _scores_of_others(
    task: Task, tables: dict[str, list[pd.DataFrame]], objective: str, prefix: str
) -> dict[str, float]:
    """The headline metrics of each baseline or control."""
    metrics: dict[str, float] = {}
    for name, parts in tables.items():
        scores = task.score(pd.concat(parts))
        shown = [m for m in task.shown(scores, objective) if m not in task.not_for_baselines]
        metrics |= {f"{prefix}{name}_{m}": scores[m] for m in shown}
    return metrics


def _pooled(task: Task, predictions: pd.DataFrame, objective: str, seed: int) -> dict[str, float]:
    metrics = {
        name: float(value) for name, value in task.score_with(predictions, objective).items()
    }
    more = [name for name in task.also_with_intervals if name in metrics]
    for name in dict.fromkeys([*task.shown(metrics, objective), *more]):
        with suppress(KeyError):  # not every metric is a function of sums
            interval = task.interval(predictions, name, seed)
            metrics[f"{name}_ci_low"], metrics[f"{name}_ci_high"] = interval
    counts = {"n_subjects": "subject", "n_recordings": "recording", "n_folds": "fold"}
    sizes = {name: predictions[column].nunique() for name, column in counts.items()}
    if "n_recordings" in predictions:  # a row stands for all the recordings of its subject
        sizes["n_recordings"] = int(predictions["n_recordings"].sum())
    return metrics | {"n_samples": len(predictions)} | sizes


def _unit_scores(task: Task, predictions: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Per subject and per fold. A fold that is one subject is scored once."""
    units = {}
    for unit in ("subject", "fold"):
        rows_of = predictions.groupby(unit).indices
        names = predictions[unit].unique() if unit == "subject" else sorted(rows_of)
        units[unit] = {name: rows_of[name] for name in names}
    distinct = {rows.tobytes(): rows for own in units.values() for rows in own.values()}
    found = task.scores_of_parts(predictions, list(distinct.values()))
    scores = dict(zip(distinct, found, strict=True))
    return {
        f"per_{unit}": pd.DataFrame(
            {unit: name, "n": len(rows), **scores[rows.tobytes()]} for name, rows in own.items()
        )
        for unit, own in units.items()
    }


def _in_dataset_order(predictions: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    names = pd.Index([recording.name for recording in experiment.dataset.recordings])
    within = predictions["start_s"] if "start_s" in predictions else np.arange(len(predictions))
    order = np.lexsort([within, names.get_indexer(predictions["recording"])])
    return predictions.iloc[order].reset_index(drop=True)


def _warn_of_cost(experiment: Experiment) -> None:
    n_rows = max(int(experiment.has_truth[fold.train].sum()) for fold in experiment.folds)
    for part in experiment.pipeline.estimator.parts():
        if warning := part.cost_warning(n_rows):
            log.warning(warning)
