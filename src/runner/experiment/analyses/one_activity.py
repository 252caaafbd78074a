"""What a person-relative model scores on a recording that holds one activity alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.experiment.cross_validation import OWN_WINDOWS
from runner.experiment.experiment import Experiment
from runner.experiment.tuning import with_suited_windows
from runner.models.base import Estimator, fit_cached
from runner.reporting.section import Section
from runner.storage.run_folder import Run
from runner.utilities.arrays import true_runs

_TITLE = "One activity alone"
_ENOUGH_PEOPLE, _MOST_PEOPLE = 20, 50
"""Folds are taken until they have tested enough. Both bound the cost on large data."""


def one_activity_alone(run: Run, experiment: Experiment) -> list[Section]:
    """Nothing, unless the pipeline judges each window against the person's own data."""
    by_subject = experiment.validation.held_out == ("subject",)
    if not (experiment.pipeline.relative_to_person and by_subject and run.classes):
        return []
    if "tuning" in run.tables:
        return [Section(_TITLE, "This check is not run under tuning.")]
    if OWN_WINDOWS in run.tables:
        experiment = max(with_suited_windows(experiment), key=lambda part: len(part.folds))
    samples, pipeline = experiment.samples, experiment.pipeline
    models: dict[str, Estimator] = {}
    with threadpool_limits(1):
        # Without a cache, each fold would have to be fitted again.
        for fold in experiment.folds if experiment.loop.cache else experiment.folds[:1]:
            if len(models) < _ENOUGH_PEOPLE:
                fitted = fit_cached(pipeline.estimator, samples.take(fold.train))
                tested = pd.unique(samples.subjects[fold.test])[: _MOST_PEOPLE - len(models)]
                models |= dict.fromkeys(tested, fitted)
        recordings = [r for r in experiment.dataset.recordings if r.subject in models]
        rows = [_accuracies(run, experiment, models, recordings, name) for name in run.classes]
    if not any(rows):
        return []
    text = (
        "This model judges each window against the person's own data, so it needs their usual mix "
        "of activities. Here each tested person's longest stretch of one class is predicted within "
        "their whole data, and then alone. For such a recording, give `predict` a longer one of "
        "the same person as reference=FILE."
    )
    table = pd.DataFrame(filter(None, rows))
    return [Section(_TITLE, text, {"one_activity": table})]


def _accuracies(
    run: Run,
    experiment: Experiment,
    models: dict[str, Estimator],
    recordings: Sequence[Recording],
    name: str,
) -> dict[str, object]:
    stretches = _longest_stretches(recordings, name)
    parts = tuple(recording.part(start, stop) for recording, start, stop in stretches)
    try:
        alone, _ = experiment.pipeline.samples(replace(experiment.dataset, recordings=parts))
    except DataError:  # no stretch of this class is as long as a window
        return {}
    by_subject = alone.rows_by("subject")
    table = run.predictions[run.predictions["subject"].isin(list(by_subject))]
    predicted = [
        models[subject].predict_table(alone.take(rows).blind())["predicted"]
        for subject, rows in by_subject.items()
    ]
    within = []
    for recording, start, stop in stretches:
        first_s, last_s = recording.seconds_at(np.array([start, stop - 1]))
        inside = (table["start_s"] >= first_s) & (table["end_s"] <= last_s + 1.001 / recording.rate)
        if recording.subject in by_subject:
            within.append(table["predicted"][inside & (table["recording"] == recording.name)])
    return {
        "class": name,
        "subjects": len(by_subject),
        "accuracy_within_all": (pd.concat(within) == name).mean(),
        "accuracy_alone": (pd.concat(predicted) == name).mean(),
    }


def _longest_stretches(
    recordings: Sequence[Recording], name: str
) -> list[tuple[Recording, int, int]]:
    """For each person who has the class: the recording, and its first and stop sample."""
    found = []
    for recording in recordings:
        if recording.labels is not None:
            has_it = np.asarray(recording.labels == name)
            found += [(recording, a, b) for a, b in zip(*true_runs(has_it), strict=True)]
        elif recording.label == name:
            found.append((recording, 0, len(recording)))
    found.sort(key=lambda stretch: stretch[2] - stretch[1])
    return list({stretch[0].subject: stretch for stretch in found}.values())
