"""The minutes and the bouts of each class, per recording and per calendar day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.evaluation.totals.timeline import PREDICTED, REFERENCE, ROUNDING_S, Timeline

PREFIXES = {PREDICTED: "", REFERENCE: "reference_"}
"""How the columns of each side begin."""


@dataclass
class _Sums:
    """What has been added up for one recording or one day."""

    n_classes: int
    length_s: float = 0.0
    measured_s: float = 0.0
    seconds: dict[str, np.ndarray] = field(default_factory=dict)
    bouts: dict[str, np.ndarray] = field(default_factory=dict)
    flags: frozenset[str] = frozenset()

    def add(self, timeline: Timeline, from_s: float = -np.inf, until_s: float = np.inf) -> None:
        """The timeline's part between two moments. A bout counts where it begins."""
        start, end = (edges.clip(from_s, until_s) for edges in (timeline.start_s, timeline.end_s))
        starts_here = (timeline.start_s > from_s - ROUNDING_S) & (end - start > ROUNDING_S / 2)
        self.measured_s += float((end - start).sum())
        self.flags |= timeline.flags
        for side, numbers in timeline.classes.items():
            begins = timeline.begins_bout[side] & starts_here
            for sums, weights in ((self.seconds, end - start), (self.bouts, begins)):
                added = np.bincount(numbers, weights, self.n_classes + 1)[: self.n_classes]
                sums[side] = sums.get(side, 0) + added


def per_recording(timelines: Sequence[Timeline], classes: Sequence[str]) -> pd.DataFrame:
    """A row for each recording and class."""
    units = {}
    for timeline in timelines:
        recording = timeline.recording
        sums = _Sums(len(classes), recording.duration_s)
        sums.add(timeline)
        units[recording.subject, recording.name] = sums
    return _table(units, "recording", classes)


def per_day(timelines: Sequence[Timeline], classes: Sequence[str]) -> pd.DataFrame | None:
    """A row for each subject, day and class; None if no recording has a date or a named day.

    Time that two of a subject's recordings share is counted from the one that began first.
    """
    units: dict[tuple[str, str], _Sums] = {}
    counted_until: dict[str, float] = {}
    for timeline in sorted(timelines, key=lambda own: clock_s(own.recording) or 0.0):
        recording, origin = timeline.recording, clock_s(timeline.recording)
        if recording.day is not None:
            sums = units.setdefault((recording.subject, recording.day), _Sums(len(classes)))
            sums.length_s += recording.duration_s
            sums.add(timeline)
        elif origin is not None and len(timeline.end_s):
            counted_s = counted_until.get(recording.subject, -np.inf) - origin
            for date, from_s, until_s in local_days(recording):
                new = _Sums(len(classes), until_s - from_s)
                sums = units.setdefault((recording.subject, date), new)
                sums.add(timeline, min(max(from_s, counted_s), until_s), until_s)
            counted_until[recording.subject] = origin + max(counted_s, timeline.end_s[-1])
    if not units:
        return None
    subjects = {own.recording.subject: None for own in timelines}
    place = {subject: number for number, subject in enumerate(subjects)}
    return _table(dict(sorted(units.items(), key=lambda own: place[own[0][0]])), "day", classes)


def clock_s(recording: Recording) -> float | None:
    """When it began, in seconds on a clock that the subject's dated recordings share."""
    return None if recording.start is None else float(recording.start.timestamp())


def local_days(
    recording: Recording, from_hour: int = 0, until_s: float | None = None
) -> Iterator[tuple[str, float, float]]:
    """The date of each day that a dated recording touches, and the day's ends in its seconds.

    A day on which the clocks change has 23 or 25 hours.
    """
    shift = pd.Timedelta(hours=from_hour)
    last_s = max((until_s or recording.duration_s) - 1e3 * ROUNDING_S, 0)
    first, last = (recording.clock_at(np.array([0.0, last_s])) - shift).normalize()
    edges = pd.date_range(first, last + pd.Timedelta(days=1)) + shift
    start: Any = recording.start
    moments = edges.tz_localize(
        start.tz, ambiguous=np.ones(len(edges), bool), nonexistent="shift_forward"
    )
    seconds = (moments - start).total_seconds().to_numpy()
    yield from zip(edges.strftime("%Y-%m-%d"), seconds, seconds[1:], strict=False)


def _table(units: dict[tuple[str, str], _Sums], unit: str, classes: Sequence[str]) -> pd.DataFrame:
    def per_row(values: Sequence[Any], dtype: type = float) -> np.ndarray:
        return np.repeat(np.array(values, dtype), len(classes))

    sums = list(units.values())
    measured = per_row([own.measured_s / 60 for own in sums])
    lengths = per_row([own.length_s / 60 for own in sums])
    columns = {
        "subject": per_row([subject for subject, _ in units], object),
        unit: per_row([name for _, name in units], object),
        "class": np.tile(np.array(classes, object), len(sums)),
        "measured_min": measured,
        "not_measured_min": (lengths - measured).round(6).clip(0) + 0.0,
    }
    hours = np.where(measured > 0, measured / 60, np.nan)
    for side in sums[0].seconds if sums else ():
        bouts = np.concatenate([own.bouts[side] for own in sums])
        columns[f"{PREFIXES[side]}minutes"] = np.concatenate([o.seconds[side] for o in sums]) / 60
        columns[f"{PREFIXES[side]}bouts"] = bouts.astype(int)
        columns[f"{PREFIXES[side]}bouts_per_hour"] = bouts / hours
    if any(own.flags for own in sums):
        columns["flag"] = per_row([" ".join(sorted(own.flags)) for own in sums], object)
    return pd.DataFrame(columns)
