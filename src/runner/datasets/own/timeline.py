"""Join a person's rows into one timeline: in order, with each moment once."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from runner.core.errors import DataError
from runner.datasets.own import clock, grid
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.readings import times_of as times_of
from runner.readers.tables import headers
from runner.readers.times import SECOND, Clock, Offsets, Times
from runner.utilities.arrays import mean_of_runs, runs
from runner.utilities.text import some_of

_MOST_CLASHES = 0.3
"""More rows than this share with another value at the same time are not one signal."""
_FEWEST_INTERLEAVED = 10
_SHORTEST_SERIES = 50
_MOST_TIES_IN_A_STREAM = 0.15


def span_of(part: Readings) -> tuple[int, int]:
    """From the first row to the last; with a rate, to the end of the last sample."""
    micros = times_of(part).micros
    if part.rate is None:
        return int(micros.min()), int(micros.max())
    return int(micros[0]), int(micros[0]) + round(len(part.values) * SECOND / part.rate)


def tracks(
    readings: list[Readings], options: ReadOptions, notes: Notes, join_waveforms: bool = False
) -> list[Readings]:
    """One timeline for a person's dated rows; every other file stays a recording of its own."""
    groups: dict[tuple, list[Readings]] = defaultdict(list)
    for i, part in enumerate(readings):
        if part.rate is None and options.same_time == "check":
            _refuse_restarts(part)
        joins = part.rate is None and times_of(part).clock.is_dated
        joins &= join_waveforms or not part.is_waveform
        who = (part.subject, part.day, part.recording, part.source, part.partition)
        groups[*who, part.label, -1 if joins else i].append(part)
    found, pooled = [], _pooled_rate([parts for parts in groups.values() if not parts[0].rate])
    for parts in groups.values():
        if len(parts) > 1 and options.same_time == "check":
            _refuse_two_devices(parts, notes)
        found += [_as_one(alike, pooled, options, notes) for alike in _by_rate(parts)]
        offsets = times_of(found[-1]).offsets
        if options.timezone is None and offsets is not None and np.ptp(offsets):
            notes.say(
                "The UTC offset changes, but days follow the offset at each recording's start. "
                "Set dataset.timezone to follow the change."
            )
    return found


def _pooled_rate(groups: list[list[Readings]]) -> float | None:
    if len(groups) < 2:
        return None
    stamps = (np.concatenate([times_of(part).micros for part in parts]) for parts in groups)
    return grid.rate_of_steps(np.concatenate([np.diff(clock.distinct(own)) for own in stamps]))


def _by_rate(parts: list[Readings]) -> list[list[Readings]]:
    """Files that were recorded one after the other at different rates share no timeline."""
    ordered = sorted(parts, key=span_of) if len(parts) > 1 else []
    if not ordered or any(span_of(a)[1] >= span_of(b)[0] for a, b in pairwise(ordered)):
        return [parts]
    groups: dict[float, list[Readings]] = {}
    for part in parts:
        stamps = clock.distinct(times_of(part).micros)
        rate = part.stated_rate or grid.rate_of_steps(np.diff(stamps)) or 0.0
        if not clock.is_wave(part, rate):
            return [parts]
        if not (part.stated_rate or grid.holds_each_row(stamps, rate)):
            steady = clock.with_steady_times(part, None, Notes())
            if not (rate := steady.stated_rate or 0.0):
                return [parts]
        key = next((known for known in groups if clock.are_alike(rate, known)), rate)
        groups.setdefault(key, []).append(part)
    return list(groups.values())


def _as_one(
    parts: list[Readings], pooled: float | None, options: ReadOptions, notes: Notes
) -> Readings:
    if parts[0].rate:
        return parts[0]
    track = join(parts)
    micros = times_of(track).micros
    # A causal reading follows each stamp as a stream does, unless a stream would refuse them.
    if options.causal and (np.diff(micros) == 0).sum() <= _MOST_TIES_IN_A_STREAM * len(micros):
        return in_order(replace(track, counts=None), options, notes)
    spread = _spread(times_of(track), options.rate) if options.rate else None
    if spread is None or not _is_unbroken(spread.micros, float(options.rate or 0)):
        by_start = track if len(parts) == 1 else join(sorted(parts, key=span_of))
        steady = clock.with_steady_times(
            by_start, options.rate or options.default_rate, notes, pooled
        )
        track = steady if steady.clock_rate else track
    return in_order(replace(track, counts=None), options, notes)


def _is_unbroken(micros: np.ndarray, rate: float) -> bool:
    """Whether the times are one sample apart, but for gaps of a second or more."""
    steps = np.diff(micros)
    return bool(((np.abs(steps - SECOND / rate) < 2) | (steps >= SECOND)).all())


def _refuse_restarts(part: Readings) -> None:
    """Steady series, one below the other, that sorting by time would shuffle into each other."""
    times = times_of(part)
    if times.clock.is_dated and all(map(headers.is_heart_rate, part.channels)):
        return
    micros = times.micros[~np.isnan(part.values[:, 0])]
    steps = np.diff(micros)
    if not 0 < (steps < 0).sum() <= len(steps) / _SHORTEST_SERIES:
        return
    usual = np.median(steps)
    is_steady = (np.abs(steps - usual) <= usual / 2).mean() > 0.9
    if not is_steady:
        return
    order = np.argsort(micros, kind="stable")
    series = np.r_[0, np.cumsum(steps < 0)][order]
    is_new = np.diff(micros[order]) > 0  # repeated rows and clashes are left to `in_order`
    alternates = (np.diff(series) != 0) & is_new
    if is_new.mean() > 1 - _MOST_CLASHES and alternates.mean() > _MOST_CLASHES:
        raise DataError(
            f"{part.origin}: the times of subject '{part.subject}' start again, so its rows are "
            "several series. Name the column that tells them apart in dataset.columns.recording "
            "or dataset.columns.subject, or give each a file. To mix them into one, set "
            "dataset.same_time=average."
        )


def _refuse_two_devices(parts: list[Readings], notes: Notes) -> None:
    """Files whose rows interleave are not one signal. Only heart rate is the same everywhere."""
    require_one_clock(parts)
    longest, known = parts[0], np.empty(0, np.int64)
    for part in sorted(parts, key=span_of):
        micros = np.sort(times_of(part).micros)
        if len(known) and part.origin != longest.origin:
            within = micros[micros < known[-1]]
            places = np.searchsorted(known, within)
            between = np.unique(places[known[places] != within])
            if len(between) >= max(_FEWEST_INTERLEAVED, min(len(micros), len(known)) / 2):
                if not all(map(headers.is_heart_rate, part.channels)):
                    raise DataError(
                        f"{longest.origin} and {part.origin} both give "
                        f"{some_of(list(part.channels))} of subject '{part.subject}' at one time. "
                        "Put each one's sensor or place into its name, such as gyro or wrist; "
                        "choose one with dataset.pattern; or set dataset.same_time=average."
                    )
                notes.warn(
                    f"Files of subject '{part.subject}' cover the same time, and are merged."
                )
        if not len(known) or micros[-1] > known[-1]:
            longest, known = part, micros


def require_one_clock(parts: list[Readings]) -> None:
    by_clock = {times_of(part).clock: part.origin for part in parts}
    if Clock.WALL in by_clock and len(by_clock) > 1:
        wall, other = by_clock.pop(Clock.WALL), next(iter(by_clock))
        raise DataError(
            f"{wall} has {Clock.WALL.value}, but {by_clock[other]} has {other.value}. "
            "Set dataset.timezone to the wearer's zone, such as Europe/Berlin."
        )


def joined_times(times: list[Times]) -> Times:
    """End to end. All are undated, or local, or absolute."""
    micros = np.concatenate([t.micros for t in times])
    if all(t.offsets is None for t in times):
        return Times(micros, times[0].clock)
    known = {Offsets.SOME_ROWS if t.offsets is None else t.offsets_of for t in times}
    offsets = np.concatenate([t.wall for t in times]) - micros
    return Times(micros, Clock.OFFSET, offsets, offsets_of=max(known, key=lambda of: of.value))


def join(parts: list[Readings]) -> Readings:
    """Dated readings of one person from several files."""
    if len(parts) == 1:
        return parts[0]
    require_one_clock(parts)
    labels = None
    if any(part.labels is not None for part in parts):
        labels = union_categoricals([_labels_or_none(part) for part in parts])
    counts = [part.counts for part in parts if part.counts is not None]
    return replace(
        parts[0],
        counts=np.concatenate(counts) if len(counts) == len(parts) else None,
        origin=f"{parts[0].origin} and {len(parts) - 1} more",
        values=np.concatenate([part.values for part in parts]),
        times=joined_times([times_of(part) for part in parts]),
        beats=tuple(dict.fromkeys(found for part in parts for found in part.beats)),
        labels=labels,
        intervals=tuple(dict.fromkeys(found for part in parts for found in part.intervals)),
    )


def _labels_or_none(part: Readings) -> pd.Categorical:
    if part.labels is not None:
        return part.labels
    return pd.Categorical.from_codes(np.full(len(part.values), -1), pd.Index([], dtype="str"))


def in_order(track: Readings, options: ReadOptions, notes: Notes) -> Readings:
    """Sorted by time. Repeated rows are dropped; different values at one time are averaged."""
    micros = times_of(track).micros
    if not (np.diff(micros) > 0).all():
        track = track.take(np.argsort(micros, kind="stable"))
    if not (np.diff(times_of(track).micros) == 0).any():
        return track
    if options.rate and (spread := _spread(times_of(track), options.rate)) is not None:
        notes.count("Rows that share a coarse time stamp, spaced evenly in file order", len(spread))
        return replace(track, times=spread)
    distinct = _without_repeats(track)
    notes.count("Duplicate rows dropped", len(track.values) - len(distinct.values))
    starts, stops = runs(times_of(distinct).micros)
    has_value = ~np.isnan(distinct.values)
    # Rows of a long table give different channels at one time; that is no clash.
    clashes = int((np.add.reduceat(has_value, starts, dtype=int).max(axis=1) - 1).clip(0).sum())
    if options.same_time == "check" and clashes > max(10, _MOST_CLASHES * len(distinct.values)):
        raise _clash_error(track, clashes)
    notes.count("Rows averaged with another of the same time", clashes)
    merged = replace(distinct.take(starts), values=mean_of_runs(distinct.values, starts))
    if distinct.labels is None:
        return merged
    codes = distinct.labels.codes
    highest = np.maximum.reduceat(codes, starts)
    agree = np.logical_and.reduceat((codes < 0) | (codes == highest.repeat(stops - starts)), starts)
    notes.count("Times left unlabelled for having two labels", (~agree).sum())
    codes = np.where(agree, highest, -1)
    return replace(merged, labels=pd.Categorical.from_codes(codes, distinct.labels.categories))


def _without_repeats(track: Readings) -> Readings:
    """Rows of one time are put in order of value, so that file order cannot change a mean."""
    micros = times_of(track).micros
    same = np.diff(micros) == 0
    rows = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    keys = [*np.nan_to_num(track.values[rows], nan=np.inf).T, micros[rows]]
    if track.labels is not None:
        keys.insert(0, track.labels.codes[rows])
    order = np.lexsort(keys)
    repeated = np.logical_and.reduce([key[order][1:] == key[order][:-1] for key in keys])
    kept = np.arange(len(micros))
    kept[rows] = rows[order]
    return track.take(np.delete(kept, rows[1:][repeated]))


def _rows_per_stamp(micros: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    starts, stops = runs(micros)
    step = float(np.median(np.diff(micros[starts]))) if len(starts) > 1 else np.nan
    return starts, stops - starts, step


def _spread(times: Times, rate: float) -> Times | None:
    """Times for rows whose stamps are coarser than the rate, as when seconds were cut off."""
    starts, counts, step = _rows_per_stamp(times.micros)
    expected = step * rate / SECOND
    if not (expected > 1.2 and np.isclose(np.median(counts.repeat(counts)), expected, rtol=0.34)):
        return None
    rank = (np.arange(len(times)) - starts.repeat(counts)).astype(float)
    rank[: counts[0]] += max(0, round(expected) - counts[0])  # it began within the first stamp
    shift = rank * step / np.maximum(counts, round(expected)).repeat(counts)
    return replace(times, micros=times.micros + np.rint(shift).astype(np.int64))


def _clash_error(track: Readings, clashes: int) -> DataError:
    _, counts, step = _rows_per_stamp(times_of(track).micros)
    rate = np.median(counts.repeat(counts)) * SECOND / step
    return DataError(
        f"{track.origin}: {clashes:,} rows of subject '{track.subject}' have the same time as "
        "another row, with a different value. If they are different people or sessions, set "
        "dataset.columns.subject or dataset.columns.recording. If the stamps are too coarse, set "
        f"dataset.rate{f'={rate:g}' if np.isfinite(rate) else ' and dataset.columns.time=false'}. "
        "To average them, set dataset.same_time=average."
    )
