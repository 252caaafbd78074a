"""Checks for a model of your own: the contract that each of the runner's presets keeps."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from runner.config.composer import Composer
from runner.config.from_python import Overrides, as_overrides
from runner.config.plan import Plan, make_plan
from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.digests.fingerprint import fingerprint
from runner.evaluation.folds import Fold
from runner.experiment.experiment import Experiment
from runner.experiment.loading import load_dataset
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.choice import target_of
from runner.inference.causality_trials import reading_of_the_future
from runner.inference.model import Model
from runner.inference.probes import ROUNDING, differing_columns
from runner.models.base import Estimator, fit_clone
from runner.running.refit import refit_on_samples
from runner.storage.model_folder import needed_trust

__all__ = ["check_causality", "check_estimator", "check_plan"]

_SMALL_DATA = {
    "marks": ["dataset=simulated_ecg", "dataset.n_subjects=6"],
    "recordings": ["dataset=simulated_pcg", "dataset.n_subjects=9"],
}
_SMALL_HEART_RATE = ["dataset.n_subjects=4", "++dataset._defaults_.stride=40"]


def check_estimator(estimator: Any, *overrides: Overrides, **settings: Any) -> None:
    """Raises AssertionError, with the reason, unless the model keeps the contract.

    It takes whatever `runner.run` takes, and uses a little simulated data unless given a `dataset`.
    It writes no run, and logs nothing.

        check_estimator(NearestLevel(width=5))
    """
    check_plan(_small_plan([*overrides, settings, {"model": estimator}], estimator))


def check_causality(*overrides: Overrides, **settings: Any) -> None:
    """Raises AssertionError if changing later samples changes an earlier prediction.

    It takes whatever `runner.run` takes. The pipeline is fitted once, and then given recordings
    and files with gaps, uneven times, other rates and several sensors. `check_estimator` includes
    this check for a model that claims to be causal.

        check_causality("experiment=auto", "auto.causal=true", features=my_features)
    """
    plan = _small_plan([*overrides, settings], settings.get("model"))
    dataset = load_dataset(plan.loader, plan.extras)
    _require_causality(plan, Experiment.prepare(dataset, plan.pipeline, plan.validation))


def _require_causality(plan: Plan, experiment: Experiment) -> None:
    objective = plan.options.objective or experiment.task.objective
    model, samples = refit_on_samples(plan, experiment, objective)
    window_s = float(np.median(samples.column("end_s") - samples.column("start_s")))
    fault = reading_of_the_future(model, experiment.dataset.recordings[0], window_s)
    _require(fault is None, f"It reads the future. {fault}")


def _small_plan(overrides: list[Overrides], estimator: Any) -> Plan:
    composer = Composer()
    typed = as_overrides(overrides, composer)
    if not any(text.startswith(("dataset=", "experiment=")) for text in typed):
        needs = estimator.needs if isinstance(estimator, Estimator) else ()
        small = (words for need, words in _SMALL_DATA.items() if need in needs)
        typed = [*next(small, _SMALL_HEART_RATE), *typed]
    return make_plan(composer, typed)


def check_plan(plan: Plan, trusting: bool = True) -> None:
    """The contract, on the plan's first fold.

    Fitting and predicting change neither the samples nor the settings. A saved model predicts
    alike, and so does a second fit after the tested people's labels have been falsified. Unless
    `trusting`, the saved model must also load without `trust`. A pipeline that claims to be causal
    must also pass `check_causality`.
    """
    dataset = target_of(plan.pipeline).prepared(load_dataset(plan.loader, plan.extras))
    honest = Experiment.prepare(dataset, plan.pipeline, plan.validation)
    fold, estimator = honest.folds[0], plan.pipeline.estimator
    train, test = honest.samples.take(fold.train), honest.samples.take(fold.test).blind()
    data, settings = (_content(train), _content(test)), fingerprint(estimator)
    with threadpool_limits(1):
        fitted = fit_clone(estimator, train)
        _require(isinstance(fitted, type(estimator)), "fit must return the estimator itself.")
        output = fitted.predict_table(test)
        _require(len(output) > 0, "It predicts nothing.")
        _require((_content(train), _content(test)) == data, "It changes the samples in place.")
        _require(
            fingerprint(estimator) == settings == fingerprint(clone(fitted)),
            "Fitting changes its settings. Keep what it learns in attributes that end in _.",
        )
        if fitted.unwrapped.task is None or fitted.predicts_classes:
            fault = honest.target.output_fault(output, test, dataset)
            _require(fault is None, str(fault))
        _require(fitted.predict_table(test).equals(output), "It predicts differently each time.")
        reloaded = _saved_and_loaded(
            replace(plan.pipeline, estimator=fitted), dataset, test, trusting
        )
        changed = differing_columns(output, reloaded.predict_table(test), ROUNDING)
        _require(not changed, "Saving changes its predictions.")

    fooled = Experiment.prepare(_with_false_truth(honest, fold), plan.pipeline, plan.validation)
    rows = honest.samples.table[["recording", "first"]]
    # A stratified scheme deals other folds for other labels, so the rows are taken over.
    same_rows = rows.equals(fooled.samples.table[rows.columns])
    same_fold = fold if same_rows else next(own for own in fooled.folds if own.name == fold.name)
    (result,) = fooled.loop.run(estimator, fooled.samples, [same_fold])
    _require(
        result.output.equals(output),
        "A second fit, with the tested labels falsified, predicts differently. Either those "
        "labels reach the model, or it draws random numbers that no `seed` argument governs.",
    )
    if plan.pipeline.is_causal:
        _require_causality(plan, honest)


def _require(holds: bool, reason: str) -> None:
    if not holds:  # not `assert`, which `python -O` removes
        raise AssertionError(reason)


def _saved_and_loaded(
    pipeline: Pipeline, dataset: Dataset, trial: Samples, trusting: bool
) -> Estimator:
    with tempfile.TemporaryDirectory() as folder:
        Model(pipeline, dataset.classes, (), 1.0, "", True).save(folder, trial)
        trust = needed_trust(Path(folder))
        _require(trusting or not trust, f"Loading it takes trust in {', '.join(trust)}.")
        return Model.load(folder, trust).pipeline.estimator


def _content(samples: Samples) -> str:
    signals = [(r.signal, r.labels, r.marks, r.truth) for r in samples.recordings.values()]
    return fingerprint([samples.table, samples.labels, samples.truth, samples.features, signals])


def _with_false_truth(experiment: Experiment, fold: Fold) -> Dataset:
    """The dataset, with every truth that the fold tests made wrong or removed."""
    tested = experiment.samples.table.iloc[fold.test].groupby("recording")

    def falsified(recording: Recording) -> Recording:
        if recording.name not in tested.groups:
            return recording
        # By time, since preprocessing may have changed the rate.
        seconds = recording.seconds_at(np.arange(len(recording))) + 1e-9
        spans = tested.get_group(recording.name)[["start_s", "end_s"]].to_numpy()
        is_tested = np.zeros(len(recording), bool)
        for first, stop in np.searchsorted(seconds, spans):
            is_tested[first:stop] = True
        return experiment.target.falsified(recording, is_tested, experiment.dataset)

    dataset = experiment.dataset
    false = replace(dataset, recordings=tuple(map(falsified, dataset.recordings)))
    _require(false.fingerprint != dataset.fingerprint, "The tested data has no truth to falsify.")
    return false
