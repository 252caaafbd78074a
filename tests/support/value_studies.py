"""Small studies of a value or a diagnosis, and a quick way to cross-validate them."""

import numpy as np
import pandas as pd

import runner
from runner.config.composer import Composer
from runner.config.from_python import as_overrides
from runner.config.plan import make_plan
from runner.experiment.cross_validation import cross_validate
from runner.experiment.experiment import Experiment

WINDOWS = ["windowing.size=10", "windowing.stride=10", "validation=subject_kfold"]
QUIET = ["n_jobs=1", "tracking.enabled=false"]


def plan_of(*overrides, **parts):
    composer = Composer()
    return make_plan(composer, as_overrides([*WINDOWS, *overrides, parts], composer))


def validated(dataset, *overrides, **parts):
    """As a run, but with no folder and no report."""
    plan = plan_of(*overrides, **parts)
    return cross_validate(Experiment.prepare(dataset, plan.pipeline, plan.validation))


def effort_table(n_subjects=12, seed=0):
    """`hr` is 60 + 10 * effort with noise, in steps of 10 s. `temp` says nothing."""
    rng, tables = np.random.default_rng(seed), []
    for number in range(n_subjects):
        effort = np.repeat(rng.uniform(1, 9, 12).round(2), 10)
        columns = {"hr": 60 + 10 * effort + rng.normal(0, 4, 120), "temp": rng.normal(33, 1, 120)}
        rows = {"subject": f"s{number:02}", "time": np.arange(120.0), **columns, "effort": effort}
        tables.append(pd.DataFrame(rows))
    return pd.concat(tables, ignore_index=True)


def efforts(n_subjects=12, seed=0):
    recordings = [
        runner.Recording(
            name,
            name,
            rows[["hr", "temp"]],
            1,
            ["hr", "temp"],
            truth={"value": rows["effort"].values},
        )
        for name, rows in effort_table(n_subjects, seed).groupby("subject")
    ]
    return runner.Dataset("efforts", recordings, simulated=True)


def cohort(n_subjects=24, effect=1.0, seed=0, n_ill=None, lengths=(40, 40), visits=1, by_age=False):
    """Each subject has a diagnosis, a score and an age, and a level of `x` of their own.

    The ill have a level that is `effect` standard deviations higher, and recordings of the second
    of the `lengths`. With `by_age`, the subjects over 60 are ill.
    """
    rng, recordings, attributes = np.random.default_rng(seed), [], {}
    for number, rank in enumerate(rng.permutation(n_subjects)):
        name, is_ill = f"s{number:02}", bool(rank < (n_ill or n_subjects // 2))
        age = rng.uniform(62, 80) if is_ill and by_age else rng.uniform(30, 58)
        attributes[name] = {"age": age, "sex": str(rng.choice(["F", "M"]))}
        level, score = effect * is_ill + rng.normal(), 20 * is_ill + rng.normal(10, 2)
        for visit in range(visits):
            recordings.append(
                runner.Recording(
                    name,
                    f"{name}_{visit}",
                    level + rng.normal(size=lengths[is_ill]),
                    1,
                    ["x"],
                    label="ill" if is_ill else "normal",
                    source=f"site{number % 3}",
                    partition="train" if number % 2 else "test",
                    truth={"value": score},
                )
            )
    return runner.Dataset("cohort", recordings, attributes=attributes, simulated=True)
