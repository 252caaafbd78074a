"""The model that a run leaves behind: its pipeline, fitted on all the data."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from runner.config.plan import Plan
from runner.core.samples import Samples
from runner.evaluation.folds import Fold
from runner.experiment.experiment import Experiment
from runner.experiment.tuning import on_same_folds, with_suited_windows
from runner.inference.input_checks import TrainingData
from runner.inference.model import Model
from runner.models.base import fit_cached
from runner.readers.options import ReadOptions

# What the values mean. How a file is spelled may differ from one file to the next.
_INHERITED = ("missing", "missing_signals", "missing_labels", "timezone")


def refit(plan: Plan, experiment: Experiment, objective: str) -> Model:
    """Under tuning, the settings are chosen once more, on inner folds of all the data."""
    return refit_on_samples(plan, experiment, objective)[0]


def refit_on_samples(plan: Plan, experiment: Experiment, objective: str) -> tuple[Model, Samples]:
    """The model, and the samples that it was fitted on."""
    if plan.search is not None:
        everything = _one_fold(experiment)
        scores = plan.search.scores(experiment, plan.candidates, everything, objective)
        best = plan.candidates[scores.loc[scores["chosen"], "candidate"].item()]
        experiment = on_same_folds(experiment, best.pipeline, everything)
    (experiment,) = with_suited_windows(replace(experiment, folds=_one_fold(experiment)))
    with threadpool_limits(1):
        fitted = fit_cached(experiment.pipeline.estimator, experiment.samples)
    dataset = experiment.dataset
    windowing = experiment.pipeline.windowing.settled(list(experiment.samples.recordings.values()))
    recordings, steps = dataset.recordings, experiment.pipeline.preprocessing
    if steps is not None:  # new data need not have the channels that are dropped anyway
        recordings = tuple(
            r.with_channels(steps.channels_read(r.channels_with_kinds)) for r in recordings
        )
    first = recordings[0]
    model = Model(
        replace(experiment.pipeline, windowing=windowing, estimator=fitted),
        dataset.classes,
        first.channels,
        float(first.rate),
        dataset.name,
        dataset.simulated,
        {key: value for key in _INHERITED if (value := getattr(plan.loader, key, None))}
        if isinstance(plan.loader, ReadOptions)
        else {},
        TrainingData.of(recordings) if "sequences" in experiment.pipeline.windowing.gives else None,
        dataset.window_size,
        kinds={name: dataset.recordings[0].channel_kinds[name] for name in first.channels},
    )
    return model, experiment.samples


def _one_fold(experiment: Experiment) -> list[Fold]:
    return [Fold(0, np.arange(len(experiment.samples)), np.empty(0, int))]
