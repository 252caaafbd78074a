"""Turn the readings of all files into a Dataset."""

from collections import Counter
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import MEASURED_RATE, SESSION, UNITS, Recording
from runner.core.values import VALUE, numbers_in
from runner.datasets.own import clock, grid
from runner.datasets.own.beats import BeatIndex
from runner.datasets.own.cleaning import clean, same_subjects
from runner.datasets.own.intervals import label_pieces
from runner.datasets.own.merging import merged
from runner.datasets.own.rate_choice import (
    JITTERED_RATE_WITHIN,
    differ_in_rate,
    first_rate_of,
    rate_for,
)
from runner.datasets.own.rates import at_rate, causally_at_rate, samples_until_end
from runner.datasets.own.subject_notes import MOST_NAMED
from runner.datasets.own.timeline import span_of, times_of, tracks
from runner.readers.options import ReadOptions
from runner.readers.readings import Intervals, Notes, Readings
from runner.readers.selection import wants_ecg
from runner.readers.tables import headers
from runner.readers.tables.row_groups import PARTS_OF_A_NAME
from runner.readers.times import SECOND, Clock, Times, show_time
from runner.utilities.text import some_of

_SLOWEST_WAVEFORM_HZ = 20
_MOST_DRIFT_S = 1.0
"""Samples are kept as they are if their clock is a crystal's, or drifts no further than this."""


def assemble(readings: list[Readings], options: ReadOptions, notes: Notes) -> list[Recording]:
    readings = same_subjects(readings, notes)
    parts = clean(readings, options, notes)
    if len({part.channels for part in parts}) > 1 and not all(part.is_waveform for part in parts):
        gridded = merged(parts, options, notes)
    else:
        on_grids = _on_causal_grids if options.causal else _on_grids
        gridded = on_grids(tracks(parts, options, notes), options, notes)
    gridded.sort(key=lambda pair: _order(pair[0]))
    gridded = _with_interval_labels(gridded, options, notes)
    pieces = [piece for _, found in gridded for piece in found]
    pieces = [_at_nominal_rate(piece, notes) for piece in pieces]
    filled = [piece for piece in pieces if not np.isnan(piece.values).all()]
    notes.count("Recordings dropped for having no values", len(pieces) - len(filled))
    if lost := sorted({part.subject for part in readings} - {piece.subject for piece in filled}):
        notes.say(f"No values are left of subject {some_of(lost, MOST_NAMED)}.")
    beats = BeatIndex()
    return [
        _recording(piece, name, beats.info(piece) | session, options)
        for piece, name, session in zip(filled, _names(filled), _sessions(filled), strict=True)
    ]


def _sessions(pieces: list[Readings]) -> list[dict[str, str]]:
    """The session of each piece that shares one, as trials and the sides of a long gap do."""
    keys = [
        (piece.subject, piece.recording.partition(PARTS_OF_A_NAME)[0] or piece.day or piece.file)
        for piece in pieces
    ]
    counts = Counter(keys)
    return [{SESSION: key[1]} if counts[key] > 1 else {} for key in keys]


def _order(track: Readings) -> tuple:
    names = (track.subject, track.day, track.recording, track.source, track.partition)
    subject, *rest = map(headers.natural_order, names)
    times = times_of(track)
    return subject, times.micros[0] * times.clock.is_dated, rest, headers.natural_order(track.file)


def _on_grids(
    found: list[Readings], options: ReadOptions, notes: Notes
) -> list[tuple[Readings, list[Readings]]]:
    """Each track with its pieces. Nothing is allocated before the total is known to fit."""
    shared = [track for track in found if not track.is_waveform]
    shared_rate = rate_for(shared, options) if shared else 0.0
    # For a model of a lower rate, the data is filtered as its training data was.
    slower = None if options.rate or wants_ecg(options) else options.default_rate
    if shared and slower and slower < first_rate_of(shared[0], slower, False):
        shared_rate = slower
    is_mixed = differ_in_rate(shared, shared_rate, notes)
    plans: list[tuple[Readings, float, float, list[grid.Piece] | None]] = []
    total = 0.0
    for track in found:
        rate = (track.rate or rate_for([track], options)) if track.is_waveform else shared_rate
        _refuse_slow_waveform(track, rate)
        first_rate, pieces = first_rate_of(track, rate, is_mixed), None
        length = float(len(track.values))
        if track.rate != first_rate:
            track = track.with_row_times()
            pieces = grid.pieces(track, first_rate, notes)
            length = sum(piece.length for piece in pieces)
        if pieces is not None or first_rate != rate:
            total += length * max(1, rate / first_rate) * len(track.channels)
            grid.check_size(total, rate, f"the data up to {track.origin}")
        plans.append((track, first_rate, rate, pieces))
    result = []
    for track, first_rate, rate, pieces in plans:
        on_grid = [grid.on_grid(track, piece, first_rate, notes) for piece in pieces or ()]
        own = [track] if pieces is None else on_grid
        result.append((track, [_at(piece, rate, notes) for piece in own]))
    return result


def _on_causal_grids(
    found: list[Readings], options: ReadOptions, notes: Notes
) -> list[tuple[Readings, list[Readings]]]:
    """As `_on_grids`, but each grid starts at its first row, and later rows decide nothing."""
    shared = [track for track in found if not track.is_waveform]
    given_rate = options.rate or options.default_rate
    shared_rate = given_rate or (rate_for(shared, options) if shared else 0.0)
    result, total = [], 0.0
    for track in found:
        rate = shared_rate
        if track.is_waveform:
            rate = track.rate or given_rate or rate_for([track], options)
        _refuse_slow_waveform(track, rate)
        if track.clock_rate:  # how fast a clock drifts is known only afterwards
            track = _without_drift(track)
        measured = track.rate or grid.infer_rate([track]) or rate
        if options.default_rate and not options.rate and measured < rate / JITTERED_RATE_WITHIN:
            track = replace(track, measured_rate=measured)  # for the model to warn of
        pieces = []
        for piece in grid.unbroken_rows(track, min(measured, rate), notes):
            start = span_of(piece)[0]
            length = samples_until_end(piece, start, rate)
            total += length * len(track.channels)
            grid.check_size(total, rate, f"the data up to {track.origin}")
            pieces.append(causally_at_rate(piece, start, rate, length))
        if not 1 / JITTERED_RATE_WITHIN <= measured / rate <= JITTERED_RATE_WITHIN:
            notes.count(f"Recordings averaged or held to give {rate:g} Hz", len(pieces))
        result.append((track, pieces))
    return result


def _refuse_slow_waveform(track: Readings, rate: float) -> None:
    if track.is_waveform and rate < _SLOWEST_WAVEFORM_HZ and not track.rate:
        raise DataError(
            f"{track.origin}: its times give {rate:g} Hz, too slow for "
            f"{some_of(list(track.channels))}. Set dataset.time_unit (such as ms), or "
            "dataset.rate if the times count samples."
        )


def _at(piece: Readings, rate: float, notes: Notes) -> Readings:
    if piece.rate is None or piece.rate == rate:
        return replace(piece, stated_rate=rate)
    drift = abs(piece.rate / rate - 1)
    is_slight = drift <= grid.CRYSTAL_DRIFT or drift * len(piece.values) / rate <= _MOST_DRIFT_S
    if piece.clock_rate and is_slight and clock.are_alike(piece.rate, rate):
        return replace(piece, stated_rate=rate)
    how = (
        "low-pass filtered" if rate < piece.rate / (1 + clock.SAME_RATE_WITHIN) else "interpolated"
    )
    notes.count(f"Recordings {how} to {rate:g} Hz")
    length = max(1, round(len(piece.values) * rate / piece.rate))
    return replace(at_rate(piece, int(times_of(piece).micros[0]), rate, length), clock_rate=None)


def _at_nominal_rate(piece: Readings, notes: Notes) -> Readings:
    """A drifting clock's samples keep its rate until they are labelled, then take the grid's."""
    if not (piece.rate and piece.stated_rate and piece.rate == piece.clock_rate):
        return piece
    if (drift_s := len(piece.values) * abs(1 / piece.rate - 1 / piece.stated_rate)) > _MOST_DRIFT_S:
        notes.count(
            f"Seconds by which the samples, all kept at {piece.stated_rate:g} Hz, drift from their "
            "time stamps (labels follow the stamps)",
            round(drift_s),
        )
    return replace(piece, rate=piece.stated_rate)


def _without_drift(track: Readings) -> Readings:
    times, ratio = times_of(track), float(track.clock_rate or 1) / float(track.stated_rate or 1)
    micros = times.micros[0] + np.rint((times.micros - times.micros[0]) * ratio).astype(np.int64)
    return replace(track, times=replace(times, micros=micros), clock_rate=None)


def _with_interval_labels(
    gridded: list[tuple[Readings, list[Readings]]], options: ReadOptions, notes: Notes
) -> list[tuple[Readings, list[Readings]]]:
    used: dict[Intervals, np.ndarray] = {}
    result = []
    for track, pieces in gridded:
        if track.intervals:
            pieces, met = label_pieces(pieces, track, options.timezone, notes, options.label_sets)
            for found, rows in met.items():
                is_placed = found.start.clock.is_dated or (found.by_day_number and track.day)
                if found in used and not is_placed:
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


def _units(piece: Readings) -> dict[str, str]:
    """But for those that go without saying: bpm for heart rate, and mV for a lead."""
    return {
        channel: unit
        for channel, unit in piece.known_units.items()
        if channel != "hr" and not (unit == "mV" and (piece.is_ecg or headers.is_ecg(channel)))
    }


def _recording(piece: Readings, name: str, beats: dict, options: ReadOptions) -> Recording:
    times, start, info = times_of(piece), None, dict(beats)
    if units := _units(piece):
        info[UNITS] = units
    if piece.measured_rate:
        info[MEASURED_RATE] = piece.measured_rate
    if times.clock is Clock.ELAPSED:
        info |= {"first_sample_s": float(times.micros[0] / SECOND)} if times.micros[0] else {}
    elif options.timezone is None:
        start = pd.Timestamp(int(times.wall[0]), unit="us")
    else:
        start = pd.Timestamp(int(times.micros[0]), unit="us", tz=ZoneInfo(options.timezone))
    labels = None if piece.label else piece.labels
    # Here, since a recording would check each of what may be millions of numbers as a class.
    values = numbers_in(labels) if labels is not None and options.numeric_labels else None
    return Recording(
        piece.subject,
        name,
        np.ascontiguousarray(piece.values),
        float(piece.rate or 0),
        piece.channels,
        labels=labels if values is None else None,
        truth={} if values is None else {VALUE: values},
        label=piece.label,
        marks=piece.marks,
        start=start,
        day=piece.day or None,
        source=piece.source,
        partition=piece.partition.lower(),
        info=info,
    )
