"""Small data in memory, and runs on objects without folders or reports."""

import numpy as np

from runner.config.composer import Composer
from runner.config.from_python import as_overrides
from runner.config.plan import make_plan
from runner.core.dataset import Dataset
from runner.experiment.cross_validation import cross_validate
from runner.experiment.experiment import Experiment
from runner.experiment.loading import load_dataset
from runner.running.refit import refit_on_samples

LOCAL = {"n_jobs": 1, "tracking.enabled": False}


def windows(n_subjects=3, each=18, size=12, n_channels=3, names=("lie", "sit", "walk"), seed=0):
    """(windows, samples, channels), in which the first channel's level gives the class."""
    rng = np.random.default_rng(seed)
    codes = np.tile(np.arange(each) % len(names), n_subjects)
    values = rng.normal(0, 1, (len(codes), size, n_channels))
    values[:, :, 0] += 2 * codes[:, None]
    return values, np.array(names)[codes], np.repeat([f"p{n}" for n in range(n_subjects)], each)


def dataset(**sizes):
    return Dataset.from_arrays(*windows(**sizes), rate=4, time_axis=1)


def plan_of(*overrides, **settings):
    composer = Composer()
    return make_plan(composer, as_overrides([*overrides, settings], composer))


def prepared(*overrides, **settings):
    plan = plan_of(*overrides, **{"dataset": dataset()} | settings)
    return plan, Experiment.prepare(load_dataset(plan.loader), plan.pipeline, plan.validation)


def scored(*overrides, **settings):
    plan, experiment = prepared(*overrides, **settings)
    return cross_validate(experiment, None, plan.search, plan.candidates)


def saved(folder, *overrides, **settings):
    """The model, fitted on all the data and stored in the folder."""
    model, samples = refit_on_samples(*prepared(*overrides, **settings), "accuracy")
    model.save(folder, samples.blind())
    return model


def typed(source):
    """The names that a notebook's cell would define."""
    names = {"__name__": "__main__"}
    exec(source, names)
    return names
