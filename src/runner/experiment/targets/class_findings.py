"""What a classifier's score relies on: the controls that show it, and the sentences that say it."""

import math
from collections.abc import Mapping

import pandas as pd

from runner.core.dataset import Dataset
from runner.core.look_ahead import Timing, caveats_of
from runner.evaluation.drift import DRIFTS_FROM, channel_drift
from runner.evaluation.label_copies import label_copies
from runner.experiment.controls import (
    REORDERED,
    OtherOrder,
    SimplerModels,
    is_protocol,
    sees_beyond_one_window,
)
from runner.experiment.fold_loop import Control
from runner.experiment.targets.base import Findings, Study
from runner.experiment.targets.class_checks import advice_on_ordered_scale
from runner.experiment.targets.per_unit import advice_on_units
from runner.experiment.targets.unbeaten import unbeaten_baselines
from runner.experiment.tasks.classes import ClassTask, WindowTask
from runner.models.auto.model import ONE_WINDOW, Auto
from runner.models.decoding.decoder import Decoder
from runner.signal.protocol import has_order
from runner.utilities.text import in_words, some_of

_MOST_ORDERS, _ENOUGH_REORDERED_ROWS = 3, 6000
"""Small data is tested in several random orders, which steadies the reordered score."""
_RELIES_ON_ORDER_FROM = 0.025
"""A score that drops by this much on reordered recordings gets a warning."""
_SCRIPTED_FROM_GAIN = 0.25
_COPIES_LABEL = (
    "Channel {} has one value for each class, so it gives the label away, and the scores are too "
    "high. Name the real signals in dataset.columns.signals."
)
_SCRIPTED = (
    "Everyone follows one script, so position in the recording gives the label away. "
    "No feature encodes it; the position baseline shows what it alone would score."
)
_RELIES_ON_ORDER = (
    "The score is lower when the test recordings' episodes are put in random order. Expect the "
    "reordered score from subjects who do not follow this protocol."
)
_SPLICES_COST = (
    "The model was given no order to learn, but reordering also splices the signal, and the jumps "
    "that this creates lower the score."
)


def scores_classes(study: Study) -> bool:
    """False for a plug-in's own task, whose predictions may be of any kind."""
    return isinstance(study.task, ClassTask)


def class_controls(study: Study) -> list[Control]:
    pipeline, classes = study.pipeline, study.dataset.classes
    controls: list[Control] = []
    if _order_could_help(study) and not _why_not_reordered(study):
        copies = min(math.ceil(_ENOUGH_REORDERED_ROWS / len(study.samples)), _MOST_ORDERS)
        front = pipeline.windowing, pipeline.features
        controls.append(OtherOrder(study.task, classes, *front, copies, study.seed))
    if _has_one_window_candidate(study) and not _front_reads_ahead(study):
        controls.append(SimplerModels(study.task, classes))
    return controls


def class_findings(study: Study, metrics: Mapping[str, float], objective: str) -> Findings:
    dataset = study.dataset
    warnings = [_COPIES_LABEL.format(channel) for channel in label_copies(dataset.recordings)]
    tables = {}
    if _follows_a_script(dataset, metrics):
        tables["drift"] = channel_drift(study.samples)
        warnings += _drift_warning(tables["drift"])
    # Baselines and controls have no errors in time or before decoding, which an objective may be.
    metric = objective if f"{objective}_ci_low" in metrics else study.task.objective
    drop = metrics.get(metric, math.nan) - metrics.get(f"{REORDERED}_{metric}", math.nan)
    drops, ignores_order = drop >= _RELIES_ON_ORDER_FROM, _ignores_order(study)
    warnings += [_RELIES_ON_ORDER] * (drops and not ignores_order)
    warnings += unbeaten_baselines(metrics, metric, study.task)
    notes = _order_notes(study, metrics, metric) + [_SPLICES_COST] * (drops and ignores_order)
    notes += _one_window_notes(study, metrics, metric)
    if type(study.task) is WindowTask:
        notes += advice_on_units(study.samples, study.samples.labels)
    if advice := advice_on_ordered_scale(dataset):
        warnings.append(advice)
    return Findings(warnings, [_SCRIPTED] * dataset.scripted, tables, notes)


def _order_could_help(study: Study) -> bool:
    is_sequence_model = scores_classes(study) and sees_beyond_one_window(study.pipeline)
    return is_sequence_model and has_order(study.samples)


def _ignores_order(study: Study) -> bool:
    estimator = study.pipeline.estimator
    if not isinstance(model := estimator.unwrapped, Auto) or model.use_order:
        return False
    has_decoder = any(isinstance(part, Decoder) for part in estimator.parts())
    return not (has_decoder or _front_reads_ahead(study))


def _why_not_reordered(study: Study) -> str:
    if study.validation.allows_overlap:
        return "this validation tests single windows, and not stretches of a recording"
    if not is_protocol(study.samples, study.dataset):
        return "the subjects share no fixed protocol. If they do, say so with dataset.scripted=true"
    return ""


def _order_notes(study: Study, metrics: Mapping[str, float], metric: str) -> list[str]:
    if (score := metrics.get(f"{REORDERED}_{metric}")) is not None:
        return [
            f"With the test recordings' episodes in random order, {in_words(metric)} is "
            f"{score:.3f} (the column 'reordered'), against {metrics[metric]:.3f} as recorded."
        ]
    if not _order_could_help(study):
        return []
    reason = _why_not_reordered(study) or "some folds have no reordered windows to test"
    return [f"The model was not tested on reordered recordings, because {reason}."]


def _has_one_window_candidate(study: Study) -> bool:
    model = study.pipeline.estimator.unwrapped
    return isinstance(model, Auto) and not model.one_window


def _front_reads_ahead(study: Study) -> bool:
    parts = study.pipeline.normalization, study.pipeline.features
    return bool(caveats_of(one for part in parts for one in part.look_ahead(Timing())))


def _one_window_notes(study: Study, metrics: Mapping[str, float], metric: str) -> list[str]:
    if (score := metrics.get(f"{ONE_WINDOW}_{metric}")) is not None:
        return [
            f"A candidate that sees one window alone scores {score:.3f} in {in_words(metric)} "
            "(the column 'one window'). experiment=questions/what_helps shows what adds to that."
        ]
    if not _has_one_window_candidate(study):
        return []
    return [
        "No candidate is scored on one window alone, because the chosen features, normalization "
        "or clustering read more than that."
    ]


def _follows_a_script(dataset: Dataset, metrics: Mapping[str, float]) -> bool:
    """As the dataset says, or as the position baseline shows."""
    position, majority = (
        metrics.get(f"baseline_{name}_balanced_accuracy") for name in ("position", "majority")
    )
    if position is None or majority is None:
        return False
    return dataset.scripted or position > majority + _SCRIPTED_FROM_GAIN


def _drift_warning(drift: pd.DataFrame) -> list[str]:
    drifting = drift.loc[drift["correlation_with_time"].abs() >= DRIFTS_FROM, "channel"].tolist()
    warning = (
        f"Within one activity, {some_of(drifting)} drifts with time, and here time gives the label "
        "away. A model can use that as a clock. To check, drop it with preprocessing=channels."
    )
    return [warning] if drifting else []
