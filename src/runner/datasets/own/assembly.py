"""Turn the readings of all files into a Dataset."""

from collections import Counter, defaultdict
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.core.text import some_of
from runner.datasets.own import grid
from runner.datasets.own.cleaning import clean, same_subjects
from runner.datasets.own.intervals import label_pieces
from runner.datasets.own.timeline import in_order, join, times_of
from runner.readers import limits
from runner.readers.options import ReadOptions
from runner.readers.readings import Intervals, Notes, Readings
from runner.readers.tables import headers
from runner.readers.times import SECOND, Clock, Times, show_time

_SLOWEST_WAVEFORM_HZ = 20


def assemble(readings: list[Readings], options: ReadOptions, notes: Notes) -> list[Recording]:
    readings = same_subjects(readings, notes)
    tracks = _tracks(clean(readings, options, notes), options, notes)
    gridded = _on_grids(tracks, options, notes)
    gridded = _with_interval_labels(gridded, options, notes)
    pieces = [piece for _, found in gridded for piece in found]
    filled = [piece for piece in pieces if not np.isnan(piece.values).all()]
    notes.count("Recordings dropped for having no values", len(pieces) - len(filled))
    if lost := sorted({part.subject for part in readings} - {piece.subject for piece in filled}):
        notes.say(f"No values are left of subject {some_of(lost)}.")
    return [
        _recording(piece, name, options) for piece, name in zip(filled, _names(filled), strict=True)
    ]


def _tracks(readings: list[Readings], options: ReadOptions, notes: Notes) -> list[Readings]:
    """One timeline for a person's dated rows; every other file stays a recording of its own."""
    groups: dict[tuple, list[Readings]] = defaultdict(list)
    for i, part in enumerate(readings):
        joins = part.rate is None and times_of(part).clock.is_dated and not part.is_waveform
        who = (part.subject, part.day, part.recording, part.source, part.partition)
        groups[*who, part.label, -1 if joins else i].append(part)
    tracks = [
        parts[0] if parts[0].rate else in_order(join(parts), options, notes)
        for parts in groups.values()
    ]
    for track in tracks:
        offsets = times_of(track).offsets
        if options.timezone is None and offsets is not None and np.ptp(offsets):
            notes.say(
                "The UTC offset changes, but days follow the offset at each recording's start. "
                "Set dataset.timezone to follow the change."
            )

    def order(track: Readings) -> tuple:
        names = (track.subject, track.day, track.recording, track.source, track.partition)
        subject, *rest = map(headers.natural_order, names)
        times = times_of(track)
        return (
            subject,
            times.micros[0] * times.clock.is_dated,
            rest,
            headers.natural_order(track.file),
        )

    return sorted(tracks, key=order)


def _on_grids(
    tracks: list[Readings], options: ReadOptions, notes: Notes
) -> list[tuple[Readings, list[Readings]]]:
    """Each track with its pieces. Nothing is allocated before the total is known to fit."""
    shared = [track for track in tracks if not track.is_waveform]
    shared_rate = _rate(shared, options) if shared else 0.0
    plans: list[tuple[Readings, float, list[grid.Piece] | None]] = []
    total = 0.0
    for track in tracks:
        rate = (track.rate or _rate([track], options)) if track.is_waveform else shared_rate
        if track.is_waveform and rate < _SLOWEST_WAVEFORM_HZ and not track.rate:
            raise DataError(
                f"{track.origin}: its times give {rate:g} Hz, too slow for "
                f"{some_of(list(track.channels))}. Set dataset.time_unit (such as ms), or "
                "dataset.rate if the times count samples."
            )
        if track.rate == rate:
            plans.append((track, rate, None))
            continue
        track = _with_row_times(track)
        pieces = grid.pieces(track, rate, notes)
        total += sum(piece.length for piece in pieces) * len(track.channels)
        fix = "Check the time stamps, set a lower dataset.rate, or use fewer files."
        limits.check_values(f"At {rate:g} Hz, the data up to {track.origin}", total, fix)
        plans.append((track, rate, pieces))
    return [
        (
            track,
            [track] if pieces is None else [grid.on_grid(track, p, rate, notes) for p in pieces],
        )
        for track, rate, pieces in plans
    ]


def _rate(tracks: list[Readings], options: ReadOptions) -> float:
    stated = {track.rate for track in tracks}
    rate = options.rate or (stated.pop() if len(stated) == 1 else None)
    rate = rate or grid.infer_rate([_with_row_times(track) for track in tracks])
    if rate is None:
        raise DataError(
            f"{tracks[0].origin}: no subject has rows at two different times, so there is no rate. "
            "Check dataset.columns.subject and dataset.columns.time, or set dataset.rate."
        )
    return float(rate)


def _with_row_times(track: Readings) -> Readings:
    if track.rate is None:
        return track
    times = times_of(track)[np.zeros(len(track.values), int)]
    elapsed = np.rint(np.arange(len(times)) * (SECOND / track.rate)).astype(np.int64)
    return replace(track, times=replace(times, micros=times.micros + elapsed), rate=None)


def _with_interval_labels(
    gridded: list[tuple[Readings, list[Readings]]], options: ReadOptions, notes: Notes
) -> list[tuple[Readings, list[Readings]]]:
    used: dict[Intervals, np.ndarray] = {}
    result = []
    for track, pieces in gridded:
        if track.intervals:
            pieces, met = label_pieces(pieces, track, options.timezone, notes)
            for found, rows in met.items():
                if found in used and not found.start.clock.is_dated:
                    raise DataError(
                        f"{found.origin} has no dates, and subject '{track.subject}' has several "
                        "recordings. Add a file column to say which one each row is about."
                    )
                used[found] = used.get(found, False) | rows
        result.append((track, pieces))
    if used and not any(rows.any() for rows in used.values()):
        track = next(track for track, _ in gridded if track.intervals)
        found = track.intervals[0]
        raise DataError(
            f"No interval of {found.origin} meets the signal. For subject '{track.subject}' they "
            f"start at {_shown(found.start)}, and the signal at {_shown(times_of(track))}. Check "
            "dataset.timezone, dataset.day_first and dataset.time_unit."
        )
    notes.count("Label intervals that meet no sample", sum((~rows).sum() for rows in used.values()))
    return result


def _shown(times: Times) -> str:
    first = times.wall.min()
    return show_time(first) if times.clock.is_dated else f"{first / SECOND:g} s"


def _names(pieces: list[Readings]) -> list[str]:
    """Sound and ECG files keep their names. Others take the subject's, numbered if needed."""
    stems = [piece.file.rpartition("/")[2] for piece in pieces]
    n_files = Counter(stem for stem, _ in {(s, p.file) for s, p in zip(stems, pieces, strict=True)})
    per_file = Counter(piece.file for piece in pieces)
    wanted = []
    for stem, piece in zip(stems, pieces, strict=True):
        if piece.is_waveform and stem and per_file[piece.file] == 1:
            wanted.append(stem if n_files[stem] == 1 else piece.file.replace("/", "_"))
        else:
            parts = (piece.subject, piece.day, piece.recording.rpartition("/")[2])
            wanted.append("_".join(dict.fromkeys(filter(None, parts))))
    counts, names, seen = Counter(wanted), [], Counter[str]()
    for name in wanted:
        unique = name
        while counts[name] > 1 and unique in counts:
            seen[name] += 1
            unique = f"{name}_{seen[name]}"
        names.append(unique)
    return names


def _recording(piece: Readings, name: str, options: ReadOptions) -> Recording:
    times, start, info = times_of(piece), None, {}
    if times.clock is Clock.ELAPSED:
        info = {"first_sample_s": float(times.micros[0] / SECOND)} if times.micros[0] else {}
    elif options.timezone is None:
        start = pd.Timestamp(int(times.wall[0]), unit="us")
    else:
        start = pd.Timestamp(int(times.micros[0]), unit="us", tz=ZoneInfo(options.timezone))
    return Recording(
        piece.subject,
        name,
        np.ascontiguousarray(piece.values),
        float(piece.rate or 0),
        piece.channels,
        labels=None if piece.label or piece.labels is None else piece.labels,
        label=piece.label,
        marks=piece.marks,
        start=start,
        day=piece.day or None,
        source=piece.source,
        partition=piece.partition.lower(),
        info=info,
    )
