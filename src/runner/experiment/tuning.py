"""Nested tuning: each fold chooses its settings on grouped inner folds of its own training part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import ParameterGrid

from runner.compatibility.old_imports import moved_from
from runner.core.bounds import AtLeastTwo, PositiveInt
from runner.core.errors import ConfigError, DataError
from runner.core.nested import dotted
from runner.evaluation.folds import Fold, check_no_leakage
from runner.evaluation.splits import LeaveSourceOut, SubjectKFold, overlapping, testable
from runner.experiment.experiment import Experiment
from runner.experiment.pipeline import Pipeline
from runner.experiment.screening import Screening
from runner.models.inner_folds import inner_folds
from runner.signal.windowing import Windowing

__getattr__ = moved_from(__name__)


@dataclass(frozen=True)
class Candidate:
    values: dict[str, Any]
    pipeline: Pipeline


@dataclass(frozen=True, kw_only=True)
class Search:
    """Nested tuning: each fold chooses its settings on inner folds of its own training people."""

    space: dict[str, Any] = field(default_factory=dict)
    """The values to try for each config key or group."""
    n_folds: AtLeastTwo = 3
    """The number of inner folds."""
    n_candidates: PositiveInt | None = None
    """Draw this many combinations at random; None for all."""
    seed: int = 0

    def __post_init__(self) -> None:
        if not self.space:
            raise ConfigError("name what to search, as in 'tuning.space.model.C=[0.1,1,10]'.")
        for key, values in dotted(self.space).items():
            if key == "windowing.label":
                raise ConfigError("windowing.label decides what is scored, so it cannot be tuned.")
            if not isinstance(values, list) or not values:
                raise ConfigError(f"space.{key} should be a list of values, such as [1,2].")

    def combinations(self) -> list[dict[str, Any]]:
        grid = ParameterGrid(dotted(self.space))
        size = min(self.n_candidates or len(grid), len(grid))
        drawn = np.random.default_rng(self.seed).choice(len(grid), size, replace=False)
        return [grid[index] for index in sorted(drawn.tolist())]

    def scores(
        self, base: Experiment, candidates: Sequence[Candidate], outer: Sequence[Fold], metric: str
    ) -> pd.DataFrame:
        """A row per fold and candidate: its inner score, and whether the fold chose it."""
        rows = []
        for number, candidate in enumerate(candidates):
            experiment = on_same_folds(base, candidate.pipeline, outer)
            inner = [self._inner(experiment, fold) for fold in experiment.folds]
            label = f"tuning {number + 1}/{len(candidates)}"
            tables = iter(experiment.cross_predict([f for fs in inner for f in fs], label=label))
            for before, fold, own in zip(outer, experiment.folds, inner, strict=True):
                pooled = [next(tables) for _ in own]
                # A window too long for the tested person's data would leave them unscored.
                usable = pooled and (len(fold.test) or not len(before.test))
                score = (
                    base.task.score_with(pd.concat(pooled), metric)[metric] if usable else np.nan
                )
                rows.append(
                    {"fold": fold.name, "candidate": number, **candidate.values, "score": score}
                )
        table = pd.DataFrame(rows)
        if table.groupby("fold")["score"].count().min() == 0:
            raise DataError("There is too little labelled data for inner folds. Use tuning=none.")
        gains = -table["score"] if base.task.lower_is_better(metric) else table["score"]
        table["chosen"] = table.index.isin(gains.groupby(table["fold"]).idxmax())
        return table.sort_values(["fold", "candidate"], ignore_index=True)

    def _inner(self, experiment: Experiment, outer: Fold) -> list[Fold]:
        table, known = experiment.samples.table, experiment.has_truth
        is_main = testable(table)[outer.train]
        main, extra = outer.train[is_main], outer.train[~is_main]
        samples = experiment.bare_samples.take(main)
        splits: Any = []
        if (
            isinstance(experiment.validation, LeaveSourceOut)
            and samples.table["source"].nunique() > 1
        ):
            splits = experiment.validation.split(samples.table)
        elif samples.table["subject"].nunique() > 1:
            splits = SubjectKFold(n_folds=self.n_folds, seed=self.seed).split(samples.table)
        elif known[main].sum() > 1:
            splits = inner_folds(samples, self.n_folds, self.seed)
        folds = []
        for train, test in splits:
            rows = main[train][~overlapping(table, main[test])[main[train]]]
            if known[rows].any() and known[main[test]].any():
                folds.append(Fold(outer.name, np.r_[rows, extra], main[test]))
        return folds


def on_same_folds(base: Experiment, pipeline: Pipeline, folds: Sequence[Fold]) -> Experiment:
    """Another pipeline on the same folds: the same people and days, whatever its windows are."""
    samples, notes = pipeline.samples(base.dataset)
    notes = notes + Screening.of(samples, pipeline.windowing).notes
    samples = pipeline.for_training(samples, base.dataset.classes)
    before, after = (
        pd.MultiIndex.from_frame(s.table[["recording", "day"]]) for s in (base.samples, samples)
    )
    moved = []
    for fold in folds:
        train, test = (
            after.isin(before[fold.train].unique()),
            after.isin(before[fold.test].unique()),
        )
        train &= ~overlapping(samples.table, test)
        moved.append(Fold(fold.name, np.flatnonzero(train), np.flatnonzero(test)))
        check_no_leakage(base.validation, samples.table, moved[-1])
    return replace(base, pipeline=pipeline, samples=samples, folds=moved, notes=notes)


def with_suited_windows(experiment: Experiment) -> Iterator[Experiment]:
    """The folds, grouped by the windowing that each one's training recordings call for."""
    pipeline = experiment.pipeline
    if (
        type(pipeline.windowing).suited_to is Windowing.suited_to
        or not experiment.validation.held_out
    ):
        yield experiment
        return
    groups: dict[Windowing, list[Fold]] = {}
    for fold in experiment.folds:
        training = experiment.bare_samples.take(fold.train).recordings
        tested = set(experiment.samples.column("recording")[fold.test])
        whole = [recording for name, recording in training.items() if name not in tested]
        groups.setdefault(pipeline.windowing.suited_to(whole), []).append(fold)
    for windowing, folds in groups.items():
        if windowing == pipeline.windowing:
            yield replace(experiment, folds=folds)
        else:
            yield on_same_folds(experiment, replace(pipeline, windowing=windowing), folds)
