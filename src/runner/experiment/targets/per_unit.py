"""What the targets share that can give one answer for each subject or recording."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError, suggest
from runner.core.samples import Samples
from runner.evaluation.folds import Fold
from runner.evaluation.splits import testable
from runner.utilities.text import some_of

_NEGATIVE = re.compile(
    r"(healthy|control|ctrl|normal|negative|absent|typical|benign)s?\b.*|(non|not)[\W_]?\w.*"
    r"|no([\W_].*)?|hc|co|nc|td|neg|false|0|-1|healthy.*"
)
_ONE_TRUTH_EACH = (
    "Each subject has a single truth, but this score counts every sample, so long recordings weigh "
    "more. target.per=subject gives one answer for each subject."
)


def require_whole_units(samples: Samples, folds: Sequence[Fold], per: str) -> None:
    """A model that was trained on a part of a unit would only have to recognize the rest."""
    units = samples.column(per)
    for fold in folds:
        if split := sorted(set(units[fold.test]) & set(units[fold.train])):
            raise DataError(
                f"target.per={per} gives each {per} one answer, but this validation trains on a "
                f"part of {some_of(split, 3)} and tests on the rest, which gives the answer away. "
                "Use validation=subject_kfold or leave_subject_out."
            )


def require_one_class_each(samples: Samples, per: str) -> None:
    rows = samples.table.assign(label=samples.labels)[samples.is_labelled & testable(samples.table)]
    classes = rows.groupby(per, sort=False)["label"].unique()
    if len(mixed := classes[classes.map(len) > 1]):
        finer = per == "subject" and rows.groupby("recording")["label"].nunique().max() == 1
        other = "recording" if finer else "window"
        raise DataError(
            f"target.per={per} needs one class for each {per}, but '{mixed.index[0]}' has "
            f"{some_of(sorted(mixed.iloc[0]))}. Use target.per={other}."
        )


def advice_on_units(samples: Samples, truths: np.ndarray) -> list[str]:
    """For a score of windows, where the truth is in fact one for each subject."""
    known = samples.is_labelled & testable(samples.table)
    by_subject = pd.Series(truths[known]).groupby(samples.subjects[known])
    is_per_subject = by_subject.nunique().max() == 1 and by_subject.size().median() > 1
    return [_ONE_TRUTH_EACH] * bool(is_per_subject)


def with_positive_last(dataset: Dataset, positive: str | None) -> Dataset:
    """Of two classes the last is the positive one, whose recall is the sensitivity.

    Unless it is named, a class called something like `control` or `healthy` is the negative one.
    """
    classes = dataset.classes
    if positive is None:
        ordered = sorted(classes, key=lambda name: not _NEGATIVE.fullmatch(name.casefold()))
        ordered = ordered if len(classes) == 2 else list(classes)
    elif len(classes) != 2:
        raise DataError(
            f"target.positive names one of two classes, but the data has {some_of(list(classes))}."
        )
    elif positive.casefold() not in map(str.casefold, classes):
        raise DataError(f"target.positive={positive} is not a class. {suggest(positive, classes)}")
    else:
        ordered = sorted(classes, key=lambda name: name.casefold() == positive.casefold())
    return dataset if tuple(ordered) == classes else replace(dataset, classes=tuple(ordered))
