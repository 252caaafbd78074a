"""Turn a recording's windows into spans of time that do not overlap, beside the reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.signal.quality import FLAT, NON_WEAR, SATURATED
from runner.utilities.arrays import runs

PREDICTED, REFERENCE = "predicted", "reference"
"""The two sides of a timeline."""
ROUNDING_S = 1e-6
"""Moments that are closer than this are the same moment."""
_NO_SIGNAL = frozenset({NON_WEAR, FLAT, SATURATED})
"""The time of a window with one of these flags is not measured."""


class Spans(NamedTuple):
    """Spans in time order that do not overlap, each with a number."""

    start_s: np.ndarray
    end_s: np.ndarray
    numbers: np.ndarray

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """The number of the span in which each moment lies, or -1."""
        place = np.searchsorted(self.end_s, seconds)
        is_inside = np.append(self.start_s, np.inf)[place] <= seconds
        return np.where(is_inside, np.append(self.numbers, -1)[place], -1)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The measured time of one recording, in spans within which neither side changes its class."""

    recording: Recording
    start_s: np.ndarray
    end_s: np.ndarray
    classes: dict[str, np.ndarray]
    """For each side, the number of each span's class."""
    begins_bout: dict[str, np.ndarray]
    """For each side, whether a bout begins with each span."""
    flags: frozenset[str]
    """The reasons why some of its predictions should not be trusted."""


@dataclass(frozen=True, eq=False)
class Events:
    """Events of one class, which take the place of that class's runs of windows or samples."""

    positive: str
    predicted: pd.DataFrame | None = None
    reference: pd.DataFrame | None = None
    """Each has a row per event, with `recording`, `start_s` and `end_s`."""


def timelines(
    predictions: pd.DataFrame,
    dataset: Dataset,
    classes: Sequence[str],
    with_reference: bool,
    events: Events | None = None,
) -> list[Timeline]:
    """A timeline for each recording that has predictions.

    With the reference, only the time that is both predicted and annotated counts as measured.
    A label that is not among `classes` gets the number after the last of them.
    """
    rows_of = predictions.groupby("recording", sort=False).indices
    start_s, end_s = (predictions[name].to_numpy(float) for name in ("start_s", "end_s"))
    answers = _class_numbers(pd.Categorical(predictions["predicted"]), classes)
    flags = predictions["flag"].fillna("").to_numpy(object) if "flag" in predictions else None
    if flags is not None:  # a device on the table would otherwise count as hours of sleep
        unusable = [text for text in set(flags) if _NO_SIGNAL.intersection(text.split())]
        answers[pd.Index(flags).isin(unusable)] = -1
    given = {} if events is None else _events_by_side(events)
    positive = -1 if events is None else list(classes).index(events.positive)
    result = []
    for recording in dataset.recordings:
        if (rows := rows_of.get(recording.name)) is None:
            continue
        # A window that several folds tested counts once, with its first answer.
        rows = rows[np.unique(start_s[rows], return_index=True)[1]]
        sides = {PREDICTED: window_spans(start_s[rows], end_s[rows], answers[rows])}
        if with_reference:
            sides[REFERENCE] = annotated_spans(recording, classes)
        own = {side: given[side].get(recording.name, _NO_SPANS) for side in given if side in sides}
        start, end, numbers = _common_time(sides, list(own.values()))
        steps = np.diff(start_s[rows]) if len(rows) > 1 else end_s[rows] - start_s[rows]
        # The lower median, so that a gap among few windows is not taken for their step.
        step_s = np.sort(steps)[(len(steps) - 1) // 2]
        follows_gap = start - np.append(-np.inf, end)[:-1] > step_s - ROUNDING_S
        begins = {side: _changes(numbers[side]) | follows_gap for side in sides}
        for side, spans in own.items():
            event = spans.at((start + end) / 2)
            numbers[side] = np.where(event >= 0, positive, len(classes))
            begins[side] = _changes(event)
        reasons = frozenset(() if flags is None else " ".join(set(flags[rows])).split())
        result.append(Timeline(recording, start, end, numbers, begins, reasons))
    return result


def window_spans(start_s: np.ndarray, end_s: np.ndarray, numbers: np.ndarray) -> Spans:
    """Windows in time order, as spans. Two that overlap are divided in the middle of the overlap.

    >>> window_spans(np.array([0.0, 2.0]), np.array([4.0, 6.0]), np.array([0, 1])).end_s
    array([3., 6.])
    """
    end_s = np.maximum.accumulate(end_s)
    middle = (end_s[:-1] + start_s[1:]) / 2
    start = np.append(start_s[0], np.maximum(start_s[1:], middle))
    end = np.append(np.minimum(end_s[:-1], middle), end_s[-1])
    return _joined(Spans(start, end, numbers))


def annotated_spans(recording: Recording, classes: Sequence[str]) -> Spans:
    """The recording's own labels, sample by sample, and not those that its windows were given."""
    if recording.labels is None:
        whole = _class_numbers(pd.Categorical([recording.label]), classes)
        return Spans(np.zeros(1), np.array([recording.duration_s]), whole)
    first, stop = runs(recording.labels.codes)
    start = recording.seconds_at(first)
    # A sample's label holds until the next sample. Where that is long, no window lies either.
    end = np.append(start[1:], recording.duration_s)[: len(stop)]
    return Spans(start, end, _class_numbers(recording.labels[first], classes))


_NO_SPANS = Spans(np.empty(0), np.empty(0), np.empty(0, int))


def _class_numbers(labels: pd.Categorical, classes: Sequence[str]) -> np.ndarray:
    """-1 where there is no label. As in `predict`, a label may differ from its class in case."""
    numbers = {name.casefold(): number for number, name in enumerate(classes)}
    numbers |= {name: number for number, name in enumerate(classes)}
    known = [
        numbers.get(name, numbers.get(name.casefold(), len(classes)))
        for name in map(str, labels.categories)
    ]
    return np.asarray(np.array([*known, -1])[labels.codes])


def _changes(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.diff(values, prepend=-2) != 0)


def _joined(spans: Spans) -> Spans:
    """With each run of touching spans of one number as one span."""
    is_apart = spans.start_s - np.append(-np.inf, spans.end_s)[:-1] > ROUNDING_S
    first = np.flatnonzero(_changes(spans.numbers) | is_apart)
    last = np.append(first[1:], len(is_apart)) - 1
    return Spans(spans.start_s[first], spans.end_s[last], spans.numbers[first])


def _common_time(
    sides: dict[str, Spans], more: list[Spans]
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The time that all sides cover, cut at every edge of theirs and of `more`."""
    every = [*sides.values(), *more]
    edges = np.unique(np.concatenate([np.append(own.start_s, own.end_s) for own in every]))
    edges = edges[np.diff(edges, prepend=-np.inf) > ROUNDING_S]
    numbers = {side: own.at((edges[:-1] + edges[1:]) / 2) for side, own in sides.items()}
    kept = np.all([own >= 0 for own in numbers.values()], axis=0)
    return edges[:-1][kept], edges[1:][kept], {side: own[kept] for side, own in numbers.items()}


def _events_by_side(events: Events) -> dict[str, dict[str, Spans]]:
    tables = {PREDICTED: events.predicted, REFERENCE: events.reference}
    return {
        side: {
            str(name): Spans(
                rows["start_s"].to_numpy(float), rows["end_s"].to_numpy(float), np.arange(len(rows))
            )
            for name, rows in table.sort_values("start_s").groupby("recording")
        }
        for side, table in tables.items()
        if table is not None
    }
