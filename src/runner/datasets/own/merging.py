"""Join the sensors of a person by their clocks, into recordings with all channels at one rate."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.datasets.own import grid
from runner.datasets.own.path_names import session_of, without_sensors
from runner.datasets.own.rates import at_rate, causally_at_rate, samples_until_end
from runner.datasets.own.timeline import joined_times, require_one_clock, span_of, times_of, tracks
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.times import HOUR, SECOND, show_time
from runner.utilities.text import some_of

_LONGEST_OVERHANG = HOUR
"""One sensor may start or stop this long before the others, which are missing meanwhile. Any
longer, and the recording keeps to the time in which all of them ran."""
_LEAST_LENGTH_SHARE = {True: 0.9, False: 0.5}
"""Files without dates must be about equally long, or one has the wrong rate or unit of time. Those
without any times (True) have nothing else to be checked by."""


@dataclass(frozen=True)
class _Overlap:
    """A stretch of time with a gridded piece of every sensor."""

    start: int
    end: int
    pieces: tuple[Readings, ...]


def merged(
    readings: list[Readings], options: ReadOptions, notes: Notes
) -> list[tuple[Readings, list[Readings]]]:
    """Each session with its pieces, at `options.rate`, a model's, or the fastest sensor's rate."""
    channels = sorted({name for part in readings for name in part.channels})
    sessions = []
    for parts in _sessions(readings, set(channels), notes):
        streams = [_gridded(stream, options, notes) for stream in _streams(parts)]
        if all(streams):
            sessions.append((parts, streams))
    rates = defaultdict(list)
    for piece in (piece for _, streams in sessions for stream in streams for piece in stream):
        for channel in piece.channels:
            stated = piece.stated_rate if piece.clock_rate else piece.rate
            rates[channel].append(float(stated or grid.infer_rate([piece]) or 0))
    usual = {name: float(np.quantile(r, 0.5, method="lower")) for name, r in sorted(rates.items())}
    rate = float(options.rate or options.default_rate or max(usual.values(), default=1))
    if others := [f"{name} from {old:g} Hz" for name, old in usual.items() if old != rate]:
        notes.say(f"Brought to {rate:g} Hz (see dataset.rate): {some_of(others, 12)}.")
    plans = [(parts, _overlaps(streams, options.causal, notes)) for parts, streams in sessions]
    seconds = sum(found.end - found.start for _, plan in plans for found in plan) / SECOND
    grid.check_size(seconds * rate * len(channels), rate, "the sensors together")
    return [
        group
        for parts, plan in plans
        for group in _as_tracks(parts, [_joined(found, rate, options.causal) for found in plan])
    ]


def _sessions(readings: list[Readings], channels: set[str], notes: Notes) -> list[list[Readings]]:
    """A person's dated parts go together. Others need names that differ only in the sensor, or
    else a folder in which no channel comes twice."""
    groups: dict[tuple, list[Readings]] = defaultdict(list)
    for part in readings:
        groups[(part.subject,) if times_of(part).clock.is_dated else session_of(part)].append(part)
    whole: list[list[Readings]] = []
    folders: dict[tuple, list[Readings]] = defaultdict(list)
    for parts in groups.values():
        if {name for part in parts for name in part.channels} == channels:
            whole.append(parts)
            continue
        for part in parts:
            folders[part.subject, part.day, part.file.rpartition("/")[0]].append(part)
    for parts in folders.values():
        held = [name for part in parts for name in part.channels]
        is_dated = {times_of(part).clock.is_dated for part in parts}
        if sorted(held) == sorted(channels) and is_dated == {False}:
            whole.append(parts)
        elif any(found[0].subject == parts[0].subject for found in whole):
            names = some_of(sorted({part.file for part in parts}))
            notes.warn(f"Left out, since not every sensor has a file to go with them: {names}.")
        else:
            raise DataError(
                f"The sensors of subject '{parts[0].subject}' cannot be joined: "
                f"{some_of([part.origin for part in parts], 3)}. Give all files dates, or else "
                "none and names that differ only in the sensor, such as walk_acc and walk_gyro."
            )
    for parts in whole:
        require_one_clock(parts)
        if not times_of(parts[0]).clock.is_dated and len({part.origin for part in parts}) > 1:
            _require_like_lengths(parts)
            notes.say("Files without dates are joined as if their clocks had started together.")
    return whole


def _require_like_lengths(parts: list[Readings]) -> None:
    lengths = {part: np.ptp(span_of(part)) / SECOND for part in parts}
    short, long = min(parts, key=lengths.__getitem__), max(parts, key=lengths.__getitem__)
    steps = lengths[short] / max(len(short.values) - 1, 1)
    if lengths[short] + steps < _LEAST_LENGTH_SHARE[bool(short.rate and long.rate)] * lengths[long]:
        raise DataError(
            f"{short.origin} lasts {lengths[short]:g} s and {long.origin} {lengths[long]:g} s, "
            "and they have no dates to be joined by. Give each a time column with its unit, as in "
            "time_s, and cut them to one length; or choose one with dataset.pattern."
        )


def _streams(parts: list[Readings]) -> list[list[Readings]]:
    """The parts of each set of channels that always come together."""
    holders = defaultdict(list)
    for i, part in enumerate(parts):
        for channel in part.channels:
            holders[channel].append(i)
    together = defaultdict(list)
    for channel, found in holders.items():
        together[tuple(found)].append(channel)
    return [[parts[i].with_channels(names) for i in found] for found, names in together.items()]


def _gridded(stream: list[Readings], options: ReadOptions, notes: Notes) -> list[Readings]:
    """In order of time, each piece at the sensor's own rate or, if causal, with its rows' times."""
    pieces = []
    for track in tracks(stream, options, notes, join_waveforms=True):
        if track.rate:
            pieces.append(track)
        elif (rate := track.clock_rate or grid.infer_rate([track])) and options.causal:
            pieces += grid.unbroken_rows(track, rate, notes)
        elif rate:
            found = grid.pieces(track, rate, notes)
            grid.check_size(sum(p.length for p in found) * len(track.channels), rate, track.origin)
            pieces += [grid.on_grid(track, piece, rate, notes) for piece in found]
        else:
            notes.count("Lone rows dropped, far in time from all others")
    pieces.sort(key=span_of)
    for before, after in pairwise(pieces):
        if span_of(before)[1] - span_of(after)[0] > SECOND / float(before.rate or 1):
            raise DataError(
                f"{before.origin} and {after.origin} both give {some_of(list(after.channels))} of "
                f"subject '{after.subject}' at one time. Put where each was worn into its name, "
                "such as wrist or ankle, or choose one with dataset.pattern."
            )
    return pieces


def _overlaps(streams: list[list[Readings]], causal: bool, notes: Notes) -> list[_Overlap]:
    found, at = [], [0] * len(streams)
    while all(i < len(stream) for i, stream in zip(at, streams, strict=True)):
        pieces = tuple(stream[i] for i, stream in zip(at, streams, strict=True))
        starts, ends = zip(*map(span_of, pieces), strict=True)
        if max(starts) < min(ends):
            found.append(_Overlap(max(starts), min(ends), pieces))
        at[ends.index(min(ends))] += 1
    if not found:
        raise _never_together([stream[0] for stream in streams])
    widened: list[_Overlap] = []
    for i, overlap in enumerate(found):
        starts, ends = zip(*map(span_of, overlap.pieces), strict=True)
        earliest = max([overlap.start - _LONGEST_OVERHANG, *(o.end for o in widened[-1:])])
        latest = min([overlap.end + _LONGEST_OVERHANG, *(o.start for o in found[i + 1 : i + 2])])
        start = min(starts) if min(starts) >= earliest else overlap.start
        # Live, nobody knows yet for how long a sensor will stay away.
        end = min(max(ends), latest) if causal or max(ends) <= latest else overlap.end
        widened.append(_Overlap(start, end, overlap.pieces))
    for i, stream in enumerate(streams):
        lost = sum(
            _time_outside(piece, [o for o in widened if o.pieces[i] is piece]) for piece in stream
        )
        what = f"Seconds of {some_of(list(stream[0].channels))} left out, for lack of other sensors"
        notes.count(what, round(lost / SECOND))
    return widened


def _time_outside(piece: Readings, overlaps: list[_Overlap]) -> float:
    """For how long the piece has values that lie in none of the overlaps. Its gaps do not count."""
    start, end = span_of(piece)
    if any(overlap.start <= start and end <= overlap.end for overlap in overlaps):
        return 0.0
    micros = times_of(piece.with_row_times()).micros[~np.isnan(piece.values).all(axis=1)]
    used = sum(np.ptp(micros.searchsorted([overlap.start, overlap.end])) for overlap in overlaps)
    return (len(micros) - used) * SECOND / (piece.rate or grid.infer_rate([piece]) or np.inf)


def _never_together(pieces: list[Readings]) -> DataError:
    def begins(piece: Readings) -> str:
        times = times_of(piece)
        return show_time(times.wall[0]) if times.clock.is_dated else f"{times.wall[0] / SECOND:g} s"

    first, last = min(pieces, key=span_of), max(pieces, key=span_of)
    return DataError(
        f"The sensors of subject '{first.subject}' never run at the same time: {first.origin} "
        f"starts at {begins(first)}, and {last.origin} at {begins(last)}. Check their clocks and "
        "dataset.timezone, or choose sensors with dataset.columns.signals."
    )


def _on_one_grid(overlap: _Overlap, rate: float, causal: bool) -> list[Readings]:
    step, start = SECOND / rate, overlap.start
    if causal:
        length = max(samples_until_end(piece, start, rate) for piece in overlap.pieces)
        length = min(length, round((overlap.end - start) / step) + 1)
        return [causally_at_rate(piece, start, rate, length) for piece in overlap.pieces]
    # A sensor that has the rate already keeps the times of its samples.
    if kept := [span_of(piece)[0] for piece in overlap.pieces if piece.rate == rate]:
        start = min(kept) - round(round((min(kept) - start) / step) * step)
    length = max(1, round((overlap.end - start) / step))
    return [at_rate(piece, start, rate, length) for piece in overlap.pieces]


def _joined(overlap: _Overlap, rate: float, causal: bool) -> Readings:
    pieces = _on_one_grid(overlap, rate, causal)
    columns = {c: piece.values[:, i] for piece in pieces for i, c in enumerate(piece.channels)}
    channels = tuple(sorted(columns, key=headers.channel_order))
    facts: dict[str, Any] = {}
    for name in ("label", "day", "recording", "source", "partition"):
        facts[name] = next(
            filter(None, (getattr(p, name) for p in pieces)), getattr(pieces[0], name)
        )
    facts["recording"] = without_sensors(facts["recording"])
    if len(classes := {piece.label for piece in pieces if piece.label}) > 1:
        raise DataError(
            f"{some_of([piece.origin for piece in pieces])} are one recording, but have the labels "
            f"{some_of(sorted(classes))}. Give them one label."
        )
    whole = joined_times([times_of(piece) for piece in pieces])
    local = next((i for i, piece in enumerate(pieces) if times_of(piece).offsets is not None), 0)
    return replace(
        pieces[0],
        **facts,
        values=np.column_stack([columns[channel] for channel in channels]),
        channels=channels,
        times=whole[local : local + 1],
        labels=_agreed_labels(pieces),
        intervals=tuple(dict.fromkeys(found for piece in pieces for found in piece.intervals)),
        beats=tuple(dict.fromkeys(found for piece in pieces for found in piece.beats)),
        is_ecg=False,
        marks=None,
        clock_rate=None,
    )


def _agreed_labels(pieces: list[Readings]) -> pd.Categorical | None:
    """A sample has no label where the sensors' label columns disagree."""
    if not (columns := [piece.labels for piece in pieces if piece.labels is not None]):
        return None
    classes = sorted({name for labels in columns for name in labels.categories})
    codes = np.array([labels.set_categories(classes).codes for labels in columns])
    highest = codes.max(axis=0)
    agree = ((codes < 0) | (codes == highest)).all(axis=0)
    return pd.Categorical.from_codes(np.where(agree, highest, -1), pd.Index(classes, dtype="str"))


def _as_tracks(
    parts: list[Readings], pieces: list[Readings]
) -> list[tuple[Readings, list[Readings]]]:
    """Files with their own start and rate are each a recording; dated rows are one timeline."""
    if all(part.rate for part in parts):
        return [(piece, [piece]) for piece in pieces]
    intervals = tuple(dict.fromkeys(found for piece in pieces for found in piece.intervals))
    times = joined_times([times_of(piece) for piece in pieces])
    return [(replace(pieces[0], times=times, intervals=intervals), pieces)]
