"""What could make the scores of an event detector mislead."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from runner.core.recording import EXTRA
from runner.core.samples import UNLABELLED, Samples
from runner.evaluation.event_baselines import DESCRIPTIONS
from runner.experiment.targets.base import Study
from runner.models.base import class_table

_SPLIT_WINDOWS = (
    "This validation tests single windows, which cuts every event into pieces. The event scores "
    "then say nothing about whole episodes. Hold out subjects or days instead."
)


def with_windowless_recordings(predictions: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Add a row without a detection for each recording in which no window fits.

    Its events then count as missed, instead of vanishing from the scores.
    """
    folds = predictions.groupby("subject")["fold"].first()
    only_trained_on = set(study.samples.subjects) - set(folds.index)
    lost = {
        r.name: r
        for r in study.dataset.recordings
        if r.name not in study.samples.recordings and r.subject not in only_trained_on
        if r.partition != EXTRA and r.labels is not None
    }
    if not lost:
        return predictions
    table = pd.DataFrame(
        {"subject": r.subject, "recording": name, "start_s": 0.0, "end_s": r.duration_s}
        for name, r in lost.items()
    ).assign(sequence=np.arange(len(lost)), step=0)
    samples = Samples(
        table, np.full(len(lost), UNLABELLED, object), np.empty((len(lost), 0)), (), lost
    )
    classes = study.dataset.classes
    nothing = class_table(np.array(classes, object), np.tile([1.0, 0.0], (len(lost), 1)))
    rows = study.task.scored(study.task.predictions(samples, nothing, classes))
    fold = rows["subject"].map(folds).fillna(folds.min()).astype(folds.dtype)
    return pd.concat([predictions, rows.assign(fold=fold)])


def event_warnings(study: Study, metrics: Mapping[str, float], limit: float | None) -> list[str]:
    warnings = [_SPLIT_WINDOWS] * study.validation.allows_overlap
    score = metrics["event_f1"]
    lowest = min(score, metrics.get("event_f1_ci_low", math.inf))
    for name, description in DESCRIPTIONS.items():
        if (baseline := metrics.get(f"baseline_{name}_event_f1", math.nan)) >= lowest and baseline:
            how = "does not beat" if baseline >= score else "does not clearly beat"
            warnings.append(
                f"In event F1 the model {how} the {name} baseline, which never sees the signal and "
                f"{description}."
            )
    if limit is not None and (rate := metrics["false_alarms_per_hour"]) > limit:
        warnings.append(
            f"The tested subjects had {rate:.3g} false alarms an hour, which is above the limit of "
            f"{limit:g}. The limit is applied to the training subjects, and others can exceed it."
        )
    return warnings
