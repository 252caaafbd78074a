"""The model that a run leaves behind: its pipeline, fitted on all the data."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from runner.config.plan import Plan
from runner.core.dataset import Dataset
from runner.core.file_layout import TrainingFiles
from runner.core.samples import Samples
from runner.datasets.base import Loader
from runner.datasets.own.familiar_folders import FOLDERS
from runner.evaluation.folds import Fold
from runner.experiment.experiment import Experiment
from runner.experiment.tuning import on_same_folds, with_suited_windows
from runner.inference.input_checks import TrainingData
from runner.inference.input_needs import needs_of
from runner.inference.model import Model
from runner.inference.origin import Origin
from runner.models.base import fit_cached
from runner.readers.inherited import OF_ANY_FILE, changed_settings
from runner.readers.options import ReadOptions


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
        {key: value for key in OF_ANY_FILE if (value := getattr(plan.loader, key))}
        if isinstance(plan.loader, ReadOptions)
        else {},
        TrainingData.of(recordings) if "sequences" in experiment.pipeline.windowing.gives else None,
        dataset.window_size,
        kinds={name: dataset.recordings[0].channel_kinds[name] for name in first.channels},
        training_files=_training_files(plan.loader, dataset),
        origin=Origin.of_training(recordings).as_json(),
        needs=needs_of(experiment.pipeline.features, experiment.samples, fitted),
    )
    return model, experiment.samples


def _training_files(loader: Loader, dataset: Dataset) -> TrainingFiles | None:
    settings = changed_settings(loader) if isinstance(loader, ReadOptions) else {}
    if not isinstance(labels := settings.get("labels"), str) or labels != FOLDERS:
        settings.pop("labels", None)  # a labels table is about the training files alone
    return TrainingFiles(settings, dataset.layouts, dataset.classes) if settings else None


def _one_fold(experiment: Experiment) -> list[Fold]:
    return [Fold(0, np.arange(len(experiment.samples)), np.empty(0, int))]
