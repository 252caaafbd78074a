"""A set of labels as one text, which readers carry like any class, and as a recording's truth.

A user's cell lists the labels that are present, as in `AF,PVC`. A reader that knows more writes
each label with its state, and ends with the state of all others: `AF=1|PVC=0|*=?`.
"""

import ast
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.core.samples import Samples

BAR = "|"
OTHERS = "*"
"""Stands for every label that is not named."""
SEPARATORS = (BAR, ";", ",")
"""The first of these that occurs in the cells divides them."""
PREFIX = "label:"
"""How the keys of `Recording.truth` begin that hold a label: 1, 0, or NaN where it is unknown."""
_BETWEEN_TEXTS = "||"
"""Joins whole cells, each of which may still hold several labels."""
_STATES = {"1": 1.0, "0": 0.0, "?": np.nan}
_STATED = re.compile(r"(.+)=([01?])")
_NO_LABELS = "none"


def listed_text(labels: Iterable[str]) -> str:
    """The text of a set in which every other label is absent.

    >>> listed_text(["AF", "PVC"])
    'AF=1|PVC=1|*=0'
    """
    return BAR.join([*(f"{_without_bar(name)}=1" for name in labels), f"{OTHERS}=0"])


def is_listed_text(text: str | None) -> bool:
    return text is not None and text.endswith(f"{OTHERS}=0")


def is_written_by_reader(text: str) -> bool:
    return text.endswith((f"{OTHERS}=0", f"{OTHERS}=?"))


def column_texts(values: np.ndarray, names: Sequence[str]) -> pd.Categorical:
    """The text of each row of 0/1 columns, in which NaN means unknown.

    >>> list(column_texts(np.array([[1, np.nan]]), ["AF", "PVC"]))
    ['AF=1|PVC=?|*=?']
    """
    states = np.ascontiguousarray(np.where(np.isnan(values), 2, values), np.uint8)
    # Labels last for many rows, so only the rows at which they change are sorted.
    changes = np.ones(len(states), bool)
    changes[1:] = (states[1:] != states[:-1]).any(axis=1)
    distinct, which = np.unique(states[changes], axis=0, return_inverse=True)
    words = [[f"{_without_bar(name)}={state}" for state in "01?"] for name in names]
    texts = [
        BAR.join([*(own[state] for own, state in zip(words, row, strict=True)), f"{OTHERS}=?"])
        for row in distinct
    ]
    return pd.Categorical.from_codes(which[np.cumsum(changes) - 1], pd.Index(texts, dtype="str"))


def union_text(texts: Iterable[str]) -> str:
    """The text of a set that has the labels of all these texts."""
    return _BETWEEN_TEXTS.join(sorted(set(texts)))


def usual_separator(texts: Iterable[str]) -> str | None:
    """The character that divides the labels in users' cells, or None if each cell has one."""
    cells = [
        cell
        for text in texts
        for cell in text.split(_BETWEEN_TEXTS)
        if not is_written_by_reader(cell) and _as_python_list(cell) is None
    ]
    return next((mark for mark in SEPARATORS if any(mark in cell for cell in cells)), None)


def states_in(text: str, separator: str | None) -> dict[str, float]:
    """The state of each label that a text names, and under `OTHERS` that of the rest.

    >>> states_in("AF, PVC=?", ",")
    {'AF': 1.0, 'PVC': nan, '*': 0.0}
    """
    states: dict[str, float] = {}
    for cell in text.split(_BETWEEN_TEXTS):
        mark = BAR if is_written_by_reader(cell) else separator
        if (words := _as_python_list(cell)) is None:
            bare = cell[1:-1] if cell[:1] + cell[-1:] == "[]" else cell
            words = bare.split(mark) if mark else [bare]
        for word in filter(None, map(str.strip, words)):
            stated = _STATED.fullmatch(word)
            name, state = (stated[1].strip(), _STATES[stated[2]]) if stated else (word, 1.0)
            if stated or name.casefold() != _NO_LABELS:
                name = _without_bar(name)
                states[name] = float(np.fmax(states.get(name, np.nan), state))
    states.setdefault(OTHERS, 0.0)
    return states


def label_names(recording: Recording) -> list[str]:
    """The labels whose truth the recording holds."""
    names = [key.removeprefix(PREFIX) for key in recording.truth if key.startswith(PREFIX)]
    return [name for name in names if name != OTHERS]


def changes_within(recording: Recording) -> bool:
    """Whether the state of any label changes within the recording."""
    return any(np.ndim(own) for key, own in recording.truth.items() if key.startswith(PREFIX))


def label_columns(samples: Samples) -> dict[str, np.ndarray]:
    """Each label's truth, for samples that `target=label_set` has given theirs."""
    if samples.truth is None:
        return {}
    names = label_names(next(iter(samples.recordings.values())))
    return dict(zip(names, samples.truth.T, strict=True))


def joined(chosen: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """For each row of a mask with a column per label, its labels joined by a bar."""
    distinct, which = np.unique(chosen, axis=0, return_inverse=True)
    names = np.array(labels, object)
    return np.asarray(np.array([BAR.join(names[row]) for row in distinct], object)[which])


def members(texts: pd.Series, labels: Sequence[str]) -> np.ndarray:
    """The reverse of `joined`. An empty cell has no label, and `*` has all."""
    which, distinct = pd.factorize(texts)
    sets = [set(str(text).split(BAR)) for text in distinct] + [set()]
    table = np.array([[name in own or OTHERS in own for name in labels] for own in sets], bool)
    return np.asarray(table[which])


def texts_of_arrays(labels: Any, names: Sequence[str] | None) -> Any:
    """A `y` of label sets as a text for each row, and any other `y` as it is."""
    if names is None and isinstance(labels, pd.DataFrame) and labels.shape[1] > 1:
        if isinstance(labels.columns, pd.RangeIndex):  # it may hold a class for each sample
            return labels
        names = list(labels.columns)
    if names is not None:
        is_list_of_tables = isinstance(labels, list | tuple) and labels and np.ndim(labels[0]) == 2
        if is_list_of_tables:
            return [_texts_of_matrix(own, names) for own in labels]
        return _texts_of_matrix(labels, names)
    is_listing = isinstance(labels, list | tuple | pd.Series) or np.ndim(labels) == 1
    if is_listing and any(isinstance(row, set | frozenset) for row in _first_and_unknown(labels)):
        return [
            listed_text(sorted(map(str, row))) if isinstance(row, set | frozenset) else row
            for row in labels
        ]
    return labels


def _first_and_unknown(labels: Iterable[Any]) -> Iterable[Any]:
    """The rows up to the first that is not missing, since a long `y` is slow to go through."""
    for row in labels:
        yield row
        if not (row is None or (isinstance(row, float) and np.isnan(row))):
            return


def _texts_of_matrix(labels: Any, names: Sequence[str]) -> np.ndarray:
    advice = "It needs a column for each label, with 1, 0, or NaN where the label is unknown."
    try:
        values = pd.DataFrame(labels).to_numpy(float, na_value=np.nan)
    except (ValueError, TypeError):
        raise DataError(f"y is not a table of numbers. {advice}") from None
    if values.shape[1] != len(names) or len(set(names)) < len(names):
        raise DataError(
            f"y has {values.shape[1]} columns, but there are {len(set(names))} different label "
            f"names. {advice}"
        )
    if (other := values[~np.isnan(values) & (values != 0) & (values != 1)]).size:
        raise DataError(f"y holds the value {other[0]:g}. {advice}")
    return np.asarray(column_texts(values, list(map(str, names))), object)


def _without_bar(name: str) -> str:
    """A bar joins the labels in the predictions table, so no name may hold one."""
    return name.replace(BAR, "/")


def _as_python_list(cell: str) -> list[str] | None:
    """The items of a cell such as `['AF', 'PVC']`, which is how pandas saves a list."""
    if cell[:1] not in ("[", "(", "{"):
        return None
    value = None
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        value = ast.literal_eval(cell)
    if isinstance(value, Mapping) and value:
        raise DataError(
            f"The label {cell} gives a value for each name, and it is not clear which values mean "
            "that the label is present. List only the labels that are, or use 0/1 columns."
        )
    if isinstance(value, list | tuple | set | dict):
        # NumPy prints lists without commas, and Python would join their texts into one.
        quoted = re.findall(r"'([^']*)'", cell)
        return quoted if re.search(r"'\s+'", cell) else list(map(str, value))
    return None
