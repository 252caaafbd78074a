"""What could make the scores of an event detector mislead."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.core.recording import EXTRA
from runner.core.samples import UNLABELLED, Samples
from runner.experiment.targets.base import Study
from runner.experiment.tasks.base import Task
from runner.models.base import Estimator, class_table

_SPLIT_WINDOWS = (
    "This validation tests single windows, which cuts every event into pieces. The event scores "
    "then say nothing about whole episodes. Hold out subjects or days instead."
)
_BASELINES = {
    "always": "is one alarm that never ends",
    "shifted": "is the model's own detections, moved to other times in their recording",
    "position": "knows only where in a recording the training events were",
}
_SHIFT = 0.382
"""A share of the recording. It is no simple fraction, so regular events do not meet themselves."""


@dataclass(frozen=True)
class ShiftedDetections:
    """What as many detections, of the same lengths, would score by chance.

    Where events are frequent, almost any alarm overlaps one, and event F1 is high without skill.
    """

    task: Task
    classes: tuple[str, ...]

    def __call__(self, fitted: Estimator, test: Samples) -> dict[str, pd.DataFrame]:
        output, order = fitted.predict_table(test.blind()), np.arange(len(test))
        is_labelled = test.is_labelled
        for rows in test.rows_by("recording").values():
            labelled = rows[is_labelled[rows]]
            order[labelled] = np.roll(labelled, round(_SHIFT * len(labelled)))
        answers = ["predicted", *(name for name in output if name.startswith("p_"))]
        moved = output.assign(**{name: output[name].to_numpy()[order] for name in answers})
        table = self.task.predictions(test, moved, self.classes)
        return {"baseline_shifted": self.task.scored(table)}


def with_windowless_recordings(predictions: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Add a row without a detection for each recording that has no usable window.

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
    rows = study.task.predictions(samples, nothing, classes)
    rows = study.task.scored(rows.assign(measured_s=0.0))  # no alarm was possible in that time
    fold = rows["subject"].map(folds).fillna(folds.min()).astype(folds.dtype)
    return pd.concat([predictions, rows.assign(fold=fold)])


def event_warnings(study: Study, metrics: Mapping[str, float], limit: float | None) -> list[str]:
    warnings = [_SPLIT_WINDOWS] * study.validation.allows_overlap
    score = metrics["event_f1"]
    lowest = min(score, metrics.get("event_f1_ci_low", math.inf))
    for name, description in _BASELINES.items():
        if (baseline := metrics.get(f"baseline_{name}_event_f1", math.nan)) >= lowest and baseline:
            how = "does not beat" if baseline >= score else "does not clearly beat"
            warnings.append(
                f"In event F1 the model {how} the {name} baseline, which {description}."
            )
    if limit is not None and (rate := metrics["false_alarms_per_hour"]) > limit:
        warnings.append(
            f"The tested subjects had {rate:.3g} false alarms an hour, which is above the limit of "
            f"{limit:g}. The limit is applied to the training subjects, and others can exceed it."
        )
    return warnings
