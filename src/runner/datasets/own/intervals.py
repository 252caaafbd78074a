"""Label a recording's samples from intervals, whatever clock the intervals were written in."""

from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.label_sets import union_text
from runner.datasets.own.timeline import times_of
from runner.datasets.own.zones import both_readings
from runner.readers.readings import Intervals, Notes, Readings
from runner.readers.times import DAY, SECOND, Clock, Offsets, Times, show_time

_CLASH = -2
_EXPORT_DAY = (
    "Labels in local time may be an hour or more off: Apple Health stamps every record with the "
    "UTC offset of the day of the export. Set dataset.timezone to the zone of the labels."
)


def label_pieces(
    pieces: list[Readings],
    track: Readings,
    zone: str | None,
    notes: Notes,
    label_sets: bool = False,
) -> tuple[list[Readings], dict[Intervals, np.ndarray]]:
    """The gridded pieces of a track with their labels, and which intervals met a sample.

    With `label_sets`, a sample has the labels of all the intervals that it lies in.
    """
    classes = sorted({name for found in track.intervals for name in found.labels.categories})
    aligned = {found: _on_clock_of(found, track, pieces, zone) for found in track.intervals}
    is_local = any(found.start.clock in (Clock.WALL, Clock.TIME_OF_DAY) for found in aligned)
    if is_local and zone is None and times_of(track).offsets_of is Offsets.EXPORT_DAY:
        notes.warn(_EXPORT_DAY)
        notes.caveat(_EXPORT_DAY)
    used = {found: np.zeros(len(found.labels), bool) for found in track.intervals}
    labelled = []
    for piece in pieces:
        codes = np.full(len(piece.values), -1, dtype=np.int32)
        placed = {found: _samples(spans, piece) for found, spans in aligned.items()}
        for found, (first, stop) in placed.items():
            used[found] |= stop > first
        if label_sets:
            labelled.append(replace(piece, labels=_overlaid(placed, len(codes))))
            continue
        for found, (first, stop) in placed.items():
            names = found.labels.set_categories(classes).codes
            for row in np.flatnonzero(stop > first):
                span = codes[first[row] : stop[row]]
                span[:] = np.where((span == -1) | (span == names[row]), names[row], _CLASH)
        notes.count("Samples left unlabelled where intervals overlap", (codes == _CLASH).sum())
        labels = pd.Categorical.from_codes(codes.clip(-1), classes)
        labelled.append(replace(piece, labels=labels))
    return labelled, used


def _overlaid(placed: dict[Intervals, np.ndarray], length: int) -> pd.Categorical:
    """The union of the labels at each sample, from each interval's first and stop sample."""
    first, stop = np.hstack(list(placed.values()))
    which, texts = pd.factorize(np.concatenate([np.asarray(own.labels) for own in placed]))
    edges = np.unique(np.r_[0, first, stop, length])
    changes = np.zeros((len(edges), len(texts)), np.int32)
    np.add.at(changes, (edges.searchsorted(first), which), 1)
    np.add.at(changes, (edges.searchsorted(stop), which), -1)
    unions = [union_text(texts[counts > 0]) or None for counts in changes.cumsum(axis=0)[:-1]]
    return pd.Categorical(unions).repeat(np.diff(edges))


def _samples(spans: np.ndarray, piece: Readings) -> np.ndarray:
    """The first sample at or after each moment."""
    places = (spans - times_of(piece).micros[0]) * (float(piece.rate or 0) / SECOND)
    return np.asarray(np.ceil(places - 1e-3).clip(0, len(piece.values)).astype(np.int64))


def _on_clock_of(
    found: Intervals, track: Readings, pieces: list[Readings], zone: str | None
) -> np.ndarray:
    """Starts and ends, as (2, intervals), on the clock of the track's `micros`."""
    signal, clock = times_of(track), found.start.clock
    spans = np.stack([found.start.micros, found.end.micros])
    if found.counts_samples and {track.rate or 1, pieces[0].rate} != {1}:
        raise DataError(
            f"{found.origin} counts samples, but labels are timed in seconds. Divide its numbers "
            f"by the rate of {track.origin}, and name the columns start and end."
        )
    if found.by_day_number:
        return _on_numbered_day(spans, found, track, pieces, zone)
    if not signal.clock.is_dated:
        if clock.is_dated:
            raise DataError(
                f"{found.origin} gives dates, but {track.origin} has none. "
                "Give start and end in seconds, or add time stamps to the signal."
            )
        return spans
    if clock is Clock.ELAPSED:
        return np.asarray(spans + times_of(pieces[0]).micros[0])
    if clock is Clock.TIME_OF_DAY:
        return _undated(spans, found, track, pieces, zone)
    if clock is Clock.WALL:
        return _from_wall(spans, found, track, zone)
    if signal.clock.is_absolute:
        return spans
    if clock is Clock.UTC:
        raise _zone_needed(found, track)
    return np.stack([found.start.wall, found.end.wall])


def _on_numbered_day(
    spans: np.ndarray, found: Intervals, track: Readings, pieces: list[Readings], zone: str | None
) -> np.ndarray:
    """Times of day beside a day's number, which the signal's rows must have too."""
    is_dated = times_of(track).clock.is_dated
    if track.day.isdecimal() and not is_dated:
        return np.asarray(spans - int(track.day) * DAY)
    if np.ptp(days := spans[0] // DAY):
        raise DataError(
            f"{found.origin} numbers its days, but {track.origin} does not. Write dates in both "
            "tables, or give the signal times of day and a column `day` with the same numbers."
        )
    spans = spans - days[0] * DAY
    return _undated(spans, found, track, pieces, zone) if is_dated else spans


def _from_wall(
    spans: np.ndarray, found: Intervals, track: Readings, zone: str | None
) -> np.ndarray:
    signal = times_of(track)
    if zone is not None:
        early, late = (utc.reshape(spans.shape) for utc in both_readings(spans.ravel(), zone))
        if (late > early).any():
            raise DataError(
                f"{found.origin}: {show_time(spans[late > early][0])} happened twice in {zone}, "
                "where the clocks went back. Write the table's times with UTC offsets."
            )
        return early
    if signal.clock is Clock.UTC or signal.offsets_of is Offsets.SOME_ROWS:
        raise _zone_needed(found, track)
    return spans - _offsets_near(signal, spans)


def _offsets_near(signal: Times, wall: np.ndarray) -> np.ndarray | int:
    if signal.offsets is None:
        return 0
    rows = np.searchsorted(np.maximum.accumulate(signal.wall), wall)
    return np.asarray(signal.offsets[rows.clip(max=len(signal) - 1)])


def _undated(
    spans: np.ndarray, found: Intervals, track: Readings, pieces: list[Readings], zone: str | None
) -> np.ndarray:
    """00:05:00 is five minutes into the recording, or a time of day: whichever meets the signal."""
    start = times_of(pieces[0])
    elapsed = np.asarray(spans + start.micros[0])
    midnight = start.wall[0] // DAY * DAY

    def meets(candidate: np.ndarray) -> bool:
        return any(np.diff(_samples(candidate, piece), axis=0).any() for piece in pieces)

    by_day = [spans + midnight + day * DAY - (start.wall - start.micros) for day in (0, 1)]
    days = [day for day, candidate in enumerate(by_day) if meets(candidate)]
    if start.wall[0] == midnight or (meets(elapsed) and not days):
        return elapsed
    if len(days) > 1 or meets(elapsed):
        raise DataError(
            f"{found.origin} has times without a date, which fit {track.origin} in more than one "
            "way. Add a date column, or give start and end in seconds from the first sample."
        )
    return _from_wall(spans + midnight + sum(days) * DAY, found, track, zone)


def _zone_needed(found: Intervals, track: Readings) -> DataError:
    signal = times_of(track)
    clock = Clock.UTC if signal.offsets_of is Offsets.SOME_ROWS else signal.clock
    return DataError(
        f"{found.origin} has {found.start.clock.value}, but {track.origin} has "
        f"{clock.value}. Set dataset.timezone to the zone of the local times, "
        "such as Europe/Berlin, or to UTC."
    )
