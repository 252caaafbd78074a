"""Recalibrate a saved classifier on a few labelled recordings, and say what that is worth."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.inference.fitted_pipeline import FittedPipeline
from runner.inference.origin import Origin
from runner.metrics import confusion as metrics
from runner.models.recalibrated import Recalibrated
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

Merge = Mapping[str, str | Sequence[str]]
Fitted = TypeVar("Fitted", bound=FittedPipeline)
_FEWEST, _ADVISED = 2, 5
"""Labelled rows per class."""
_FOLDS = 10


def recalibrated(model: Fitted, dataset: Dataset, merge: Merge) -> Fitted:
    estimator = model.pipeline.estimator
    if not estimator.predicts_classes:
        raise ConfigError(
            f"Only a classifier can be recalibrated, and this model's task is {model.task.name}."
        )
    if model.task.name == "events":
        raise ConfigError(
            "A detector of events cannot be recalibrated. Train it again with your recordings "
            "among its data, or with another target.max_false_alarms_per_hour."
        )
    made_of = _classes_made_of(model.classes, merge)
    table = _usable(model.predict(dataset), made_of)
    fitted = Recalibrated(estimator, made_of).learn(table, table["truth"].to_numpy(object))
    _report(table, made_of)
    return replace(
        model,
        pipeline=replace(model.pipeline, estimator=fitted),
        classes=tuple(made_of),
        trained_on=f"{model.trained_on}, recalibrated on {dataset.name}",
        origin=Origin.from_json(model.origin).recalibrated_on(dataset.recordings).as_json(),
        simulated=model.simulated or dataset.simulated,
    )


def _classes_made_of(classes: Sequence[str], merge: Merge) -> dict[str, tuple[str, ...]]:
    """The new classes, in the order of the old."""
    new_name: dict[str, str] = {}
    for name, parts in merge.items():
        if not len(parts):
            raise ConfigError(f"merge.{name} must name some of the classes {list(classes)}.")
        for part in [parts] if isinstance(parts, str) else parts:
            if part not in classes:
                raise ConfigError(f"The model has no class '{part}'. {suggest(part, classes)}")
            if new_name.setdefault(part, name) != name:
                raise ConfigError(f"Class '{part}' cannot join both {new_name[part]} and {name}.")
    names = [new_name.get(old, old) for old in classes]
    return {
        name: tuple(old for old, new in zip(classes, names, strict=True) if new == name)
        for name in names
    }


def _usable(table: pd.DataFrame, made_of: Mapping[str, tuple[str, ...]]) -> pd.DataFrame:
    """The answered rows that have a label, which is spelled as the new classes are."""
    table = table[table["truth"].notna()]
    if table.empty:
        raise DataError(
            "Recalibration needs labels, and this data has none. Give a table of file and label "
            "as dataset.labels=FILE, or a folder per class with dataset.labels=folders."
        )
    spelling = {old: new for new, parts in made_of.items() for old in parts}
    spelling |= {name.casefold(): name for name in made_of} | {name: name for name in made_of}
    truth = table["truth"].map(lambda label: spelling.get(label, spelling.get(label.casefold())))
    if unknown := sorted(set(table["truth"][truth.isna()])):
        unused = ",".join(old for new in made_of if new not in set(truth) for old in made_of[new])
        raise DataError(
            f"The labels {some_of(unknown)} are not among the classes {list(made_of)}. Rename "
            "them, or say which of the model's classes each stands for, as in "
            f"merge.{unknown[0]}={unused or 'CLASS,CLASS'}."
        )
    answered = table["predicted"].notna()
    if not answered.all():
        log.info("note: %d without a class are left out.", (~answered).sum())
    table = table.assign(truth=truth)[answered].reset_index(drop=True)
    counts = table["truth"].value_counts()
    if len(counts) < 2 or counts.min() < _FEWEST:
        raise DataError(
            f"Recalibration needs {_FEWEST} or more labelled samples in each of at least two "
            f"classes, but has {counts.to_dict()}. Add some; {_ADVISED} people a class is a start."
        )
    if absent := [name for name in made_of if name not in counts]:
        log.warning("warning: no label is %s, whose threshold stays unchecked.", some_of(absent))
    return table


def _report(table: pd.DataFrame, made_of: dict[str, tuple[str, ...]]) -> None:
    """The score before, and after with each person or recording left out of the learning."""
    unit = "subject" if table["subject"].nunique() > 1 else "recording"
    fewest = table.groupby("truth")[unit].nunique().sort_values(kind="stable")
    if fewest.iloc[0] < _ADVISED:
        log.warning(
            "warning: class '%s' comes from only %d %s(s). With under %d, the new thresholds can "
            "be worse than the old.",
            *(fewest.index[0], fewest.iloc[0], unit, _ADVISED),
        )
    if fewest.iloc[0] < _FEWEST:
        return
    truth, after = table["truth"].to_numpy(object), np.empty(len(table), object)
    # Dealt out class by class, so that every fold leaves some of each to learn from.
    folds = pd.factorize(table.sort_values("truth", kind="stable")[unit])[1].get_indexer(
        table[unit]
    )
    for fold in np.unique(folds % _FOLDS):
        out = folds % _FOLDS == fold
        fitted = Recalibrated(None, made_of).learn(table[~out], truth[~out])
        after[out] = fitted.corrected(table[out])["predicted"]
    before = table["predicted"].map({old: new for new, parts in made_of.items() for old in parts})
    old, new = (
        float(metrics.balanced_accuracy(metrics.confusion(table["truth"], own, list(made_of))))
        for own in (before, pd.Series(after))
    )
    log.info(
        "Balanced accuracy on these %d samples: %.3f before, %.3f after (cross-validated by %s).",
        *(len(table), old, new, unit),
    )
    if new < old:
        log.warning("warning: recalibration did not help here. Keep the old model, or add labels.")
