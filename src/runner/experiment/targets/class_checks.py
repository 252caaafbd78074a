"""Refuse labels that are measurements or identifiers: each value would become a class."""

import math

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.utilities.arrays import runs
from runner.utilities.text import some_of

_MOST_CLASSES = 500
"""Scores and figures need memory by the square of the number of classes: about 2 GB at this one."""
_MOST_CONFUSION_CELLS = 2**28
"""Each subject has a confusion matrix, and this many cells in all take another 2 GB."""
_MOST_LEVELS = 12
"""So many numbers may be the levels of a protocol or a rating, such as speeds or scores."""
_MOST_ODD_CODES = 20
"""Longer lists of whole numbers count as class codes only if they start at 0 or 1."""
_WANDERING_SHARE = 0.25
"""A measurement steps to a neighbouring value this often upward, and as often downward."""
_FEWEST_RANKS = 3
_SCALES_IN_WORDS = (
    ("none", "minimal", "mild", "moderate", "severe"),
    ("very low", "low", "medium", "moderate", "high", "very high"),
)


def require_few_classes(dataset: Dataset) -> None:
    n_subjects = len(dataset.subjects)
    most = min(_MOST_CLASSES, math.isqrt(_MOST_CONFUSION_CELLS // max(n_subjects, 1)))
    if len(dataset.classes) > most:
        raise DataError(
            f"The labels have {len(dataset.classes):,} different values "
            f"({some_of(list(dataset.classes), 3)}), and at most {most} classes can be scored for "
            f"{n_subjects:,} subjects. They may be identifiers, times, free text or a measurement. "
            "For a measurement, add target=value. Otherwise name another column in "
            "dataset.columns.label, or group the values into fewer classes."
        )


def _as_numbers(dataset: Dataset) -> np.ndarray:
    names = pd.Series(dataset.classes, dtype=object)
    return np.asarray(pd.to_numeric(names, errors="coerce").to_numpy(float))


def advice_on_ordered_scale(dataset: Dataset) -> str:
    """For labels that may be classes, but look more like the ranks of a scale."""
    numbers, lost = _as_numbers(dataset), "As classes, a near miss counts as much as a far one."
    names = {name.casefold(): name for name in dataset.classes}
    for words in _SCALES_IN_WORDS:
        if len(names) >= _FEWEST_RANKS and names.keys() <= set(words):
            levels = ",".join(names[word] for word in words if word in names)
            return (
                f"The labels look like an ordered scale. {lost} To predict the rank, use "
                f"target=value 'target.levels=[{levels}]'."
            )
    if len(numbers) < _FEWEST_RANKS or not np.isfinite(numbers).all():
        return ""
    are_codes = (np.diff(np.sort(numbers)) == 1).all() and numbers.min() in (0, 1)
    if are_codes and _classes_per_subject(dataset).median() > 1 and not _wanders(numbers, dataset):
        return ""
    return (
        f"The labels are {len(numbers)} numbers from {numbers.min():g} to {numbers.max():g}, which "
        f"may be an ordered scale or a measurement. {lost} To predict the number, use target=value."
    )


def require_classes(dataset: Dataset) -> None:
    numbers = _as_numbers(dataset)
    if len(numbers) > 2 and np.isfinite(numbers).all() and _are_measurements(numbers, dataset):
        raise DataError(
            f"The labels are {len(numbers)} different numbers from {numbers.min():g} to "
            f"{numbers.max():g}. That looks like a continuous measurement. To predict it as a "
            "number (regression), add target=value. If each number is a class, set "
            "numeric_classes=true."
        )


def _are_measurements(numbers: np.ndarray, dataset: Dataset) -> bool:
    whole = (numbers == np.round(numbers)).all()
    if len(numbers) <= _MOST_LEVELS:
        return not whole and len(numbers) == len(dataset.subjects) and _one_class_each(dataset)
    if not whole or _wanders(numbers, dataset):
        return True
    return len(numbers) > _MOST_ODD_CODES and numbers.min() not in (0, 1)


def _one_class_each(dataset: Dataset) -> bool:
    return int(_classes_per_subject(dataset).sum()) == len(dataset.classes)


def _classes_per_subject(dataset: Dataset) -> pd.Series:
    held = {(r.subject, r.label) for r in dataset.recordings if r.label is not None}
    for recording in dataset.recordings:
        if recording.labels is not None:
            held |= {(recording.subject, name) for name in recording.labels.dropna().unique()}
    return pd.Series([subject for subject, _ in held]).value_counts()


def _wanders(numbers: np.ndarray, dataset: Dataset) -> bool:
    """Whether the labels drift up and down, as a heart rate does and activities do not."""
    steps = [np.empty(0)]
    for recording in dataset.recordings:
        if recording.labels is not None:
            codes = recording.labels.set_categories(dataset.classes).codes
            values = numbers[codes[codes >= 0]]
            steps.append(np.diff(values[runs(values)[0]]))
    every = np.concatenate(steps)
    near = every[np.abs(every) <= np.ptp(numbers) / _MOST_LEVELS]
    return bool(min((near > 0).sum(), (near < 0).sum()) > _WANDERING_SHARE * len(every))
