"""Make the readings of all files agree: in spelling, channels, missing values and clock."""

import logging
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.datasets.own.beats import from_beats
from runner.datasets.own.channels import require_asked, same_channels
from runner.datasets.own.zones import steady
from runner.readers.options import ReadOptions
from runner.readers.readings import Intervals, Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.cells import usual_spellings
from runner.readers.times import DAY, NO_TIME, Clock, Times
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

_UNSET_BEFORE = 365 * DAY


def clean(readings: list[Readings], options: ReadOptions, notes: Notes) -> list[Readings]:
    """Every part comes back with times: one per row, or the first row's and a rate."""
    require_asked(readings, options)
    readings = readings if options.numeric_labels else _same_labels(readings)
    timed = [_timed(part, options, notes) for part in readings]
    if not (timed := from_beats([part for part in timed if len(part.values)], options, notes)):
        return []
    return [_with_missing(part, notes) for part in same_channels(timed, options, notes)]


def same_subjects(readings: list[Readings], notes: Notes) -> list[Readings]:
    """s01 and S01 are one person; apart, one would be tested on after training on the other."""
    counts: Counter[str] = Counter()
    for part in readings:
        counts[part.subject] += len(part.values)
    usual = usual_spellings(counts)
    if merged := _changes(usual):
        notes.say(f"Subjects whose names differ only in case are one: {merged}.")
    return [replace(part, subject=usual[part.subject]) for part in readings]


def _changes(usual: dict[str, str]) -> str:
    return some_of([f"'{old}' is '{new}'" for old, new in sorted(usual.items()) if old != new])


def _same_labels(readings: list[Readings]) -> list[Readings]:
    tables = dict.fromkeys(found for part in readings for found in part.intervals)
    counts = Counter(part.label for part in readings if part.label)
    for labels in [*(part.labels for part in readings), *(found.labels for found in tables)]:
        if labels is not None:
            counts.update(labels.value_counts().to_dict())
    usual = usual_spellings(counts)
    if merged := _changes(usual):
        log.warning("Labels are merged: %s.", merged)

    def respelled(labels: pd.Categorical) -> pd.Categorical:
        codes, names = pd.factorize(np.array([usual[n] for n in labels.categories], object), True)
        codes = np.append(codes, -1)[labels.codes]
        return pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"))

    new: dict[Intervals, Intervals] = {t: replace(t, labels=respelled(t.labels)) for t in tables}
    return [
        replace(
            part,
            labels=None if part.labels is None else respelled(part.labels),
            label=usual[part.label] if part.label else None,
            intervals=tuple(new[found] for found in part.intervals),
        )
        for part in readings
    ]


def _with_missing(part: Readings, notes: Notes) -> Readings:
    infinite = np.isinf(part.values)
    zero = (part.values <= 0) & [headers.is_heart_rate(name) for name in part.channels] & ~infinite
    notes.count("Infinite values, taken as missing", infinite.sum())
    notes.count("Heart rates of 0 or less, taken as missing", zero.sum())
    missing = infinite | zero
    return replace(part, values=np.where(missing, np.nan, part.values)) if missing.any() else part


def _timed(part: Readings, options: ReadOptions, notes: Notes) -> Readings:
    if part.times is None:
        rate = part.rate or options.rate
        if rate is None:
            model = f" The model's is {options.default_rate:g} Hz." if options.default_rate else ""
            listed = len(part.channels) == 1 and not part.is_waveform
            raise DataError(
                f"{part.origin} has no time column. Name it in dataset.columns.time, or give the "
                f"samples per second in dataset.rate.{model}"
                + listed
                * " If it lists beat intervals, set dataset.columns.intervals=1."
            )
        return replace(part, rate=float(rate), times=Times(np.zeros(1, np.int64), Clock.ELAPSED))
    if part.rate is not None:  # the start's hour cannot be dropped
        stated = replace(options, repeated_hour="infer")
        return replace(part, times=steady(part.times, part.origin, stated, notes))
    notes.count("Rows dropped for having no time", (part.times.micros == NO_TIME).sum())
    part = _without_unset_clock(_with_time(part), notes)
    if part.times is None or not len(part.times):
        return part
    return _with_time(replace(part, times=steady(part.times, part.origin, options, notes)))


def _without_unset_clock(part: Readings, notes: Notes) -> Readings:
    """A device that has lost the time stamps its rows from 1970."""
    if part.times is None or not part.times.clock.is_dated:
        return part
    unset = part.times.micros < _UNSET_BEFORE
    if not 0 < unset.sum() < len(unset) / 2 or np.median(part.times.micros) < 2 * _UNSET_BEFORE:
        return part
    notes.count("Rows dropped for a stray time stamp in 1970 or before", unset.sum())
    return part.take(~unset)


def _with_time(part: Readings) -> Readings:
    timed = np.ones(0, bool) if part.times is None else part.times.micros != NO_TIME
    return part if timed.all() else part.take(timed)
