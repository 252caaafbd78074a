"""Choose the columns of a table that are signals, and name their channels."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from runner.core.errors import DataError
from runner.readers import selection, sensors
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables import cells, headers
from runner.readers.tables.sheet import (
    AmbiguityError,
    Column,
    NoSignalError,
    Sheet,
    looks_like_data,
)
from runner.utilities.text import some_of

SETTING = "dataset.columns.signals"
_NOT_SIGNALS = {*headers.NOT_SIGNALS, *(n for v in headers.USUAL_NAMES.values() for n in v)}
_CLOCK = re.compile(r"time_?stamp|(^|_)(n?seq|sequence|counter|ticks?|packet|uptime)(_|$)")
_MAY_BE_A_CLOCK = re.compile(r"time|clock|count|frame|sample|index|epoch|nanos|micros|millis")
_SAMPLE_ROWS = 1000
_SHORTEST_WINDOW = 32
_COUNTER_FROM_ROWS = 500
"""No sensor rises by one and the same step for this many rows."""


def full_name_of(column: Column, sheet: Sheet) -> str:
    return sensors.full_name(column.channel_name, column.unit_name, sheet.sensor)


def asked_columns(sheet: Sheet, name: str) -> list[Column]:
    """The column of that name or number; else those of that sensor."""
    if column := sheet.look_up(name, SETTING):
        return [column]
    if not sheet.has_header and not any(column.channel for column in sheet.columns):
        return []
    return [c for c in sheet.columns if sensors.answers(name, full_name_of(c, sheet))]


def names_a_signal(sheet: Sheet, options: ReadOptions) -> bool:
    if asked := options.asked_signals:
        is_known = not sheet.has_header or any(column.channel for column in sheet.columns)
        return any(asked_columns(sheet, name) for name in asked if is_known or not name.isdecimal())
    usual = [c for c in sheet.columns if not c.is_extra or options.all_signals]
    named_by_file = (sensors.is_sensor(full_name_of(column, sheet)) for column in usual)
    if options.all_signals and sheet.has_header and any(named_by_file):
        return True
    return bool(_expected(sheet, sheet.columns, options)) or any(
        c.channel or (sheet.has_header and c.is_signal) for c in usual
    )


def signal_columns(
    sheet: Sheet, rest: list[Column], intervals: Column | None, options: ReadOptions, notes: Notes
) -> list[Column]:
    """Where none is asked for by name: a model's, else those with usual names, else all numbers."""
    wants_ecg = selection.wants_ecg(options)
    if not wants_ecg and (wanted := _expected(sheet, rest, options)):
        return wanted
    of_device = any(column.channel for column in sheet.columns)
    numeric = [c for c in rest if (c.channel if of_device else _holds_numbers(c))]
    measured = [column for column in numeric if not _is_clock(column, len(numeric) > 1)]
    known = _known(sheet, rest, options)
    if not (known or intervals or sheet.has_header) and len(sheet.columns) > 1 and len(numeric) > 1:
        raise NoSignalError(
            f"{sheet.name} has no header row. Add one, or give columns by number, as in "
            "dataset.columns.time=1 dataset.columns.signals=[2,3]."
        )
    if wants_ecg:
        known = [column for column in known if headers.is_ecg(column.channel_name)] or known
    chosen = known or ([intervals] if intervals else measured)
    if options.all_signals and not of_device:
        chosen = [column for column in rest if column in known or column in measured]
    if not chosen:
        if empty := [column.header for column in rest if headers.is_signal(column.header)]:
            raise NoSignalError(f"{sheet.name} has no values in column {some_of(empty)}.")
        raise NoSignalError(
            f"{sheet.name} has no signal among its columns "
            f"{some_of([c.header for c in sheet.columns], 12)}. Name it in {SETTING}."
        )
    if unused := sorted(column.channel_name for column in numeric if column not in chosen):
        notes.say(f"Columns of numbers not used: {some_of(unused)}. See {SETTING}.")
    if not known and len(chosen) > 1:
        notes.say(
            "No column has a usual signal name, so every column of numbers is a signal. "
            f"Make sure none gives the label away, or set {SETTING}."
        )
    return chosen


def refuse_windows(sheet: Sheet, columns: list[Column], has_times: bool) -> None:
    """Many numbered columns are no channels if the values run on along the rows, not down them."""
    series = [c for c in columns if c.header[-1:].isdecimal() and not c.channel]
    if len(series) < _SHORTEST_WINDOW:
        return
    found = [cells.cast_or_none(column.cells[:_SAMPLE_ROWS], pa.float64()) for column in series]
    values = np.nan_to_num(np.array([one for one in found if one is not None], float, ndmin=2))
    if len(values) < _SHORTEST_WINDOW or len(sheet) < 2:
        return
    across, down = (np.abs(np.diff(values, axis=axis)).mean() for axis in (0, 1))
    most = 1.5 if not sheet.has_header else 0.3 if has_times else 0.7
    if across < most * down:
        raise AmbiguityError(
            f"{sheet.name} has {len(series)} numbered columns, and each row seems to "
            "be a window. A row must be one sample. Write the windows one below the other, with a "
            "column `recording` that numbers them, or pass them to runner.Dataset.from_arrays. If "
            f"the columns are channels, list them in {SETTING}."
        )


def _expected(sheet: Sheet, columns: list[Column], options: ReadOptions) -> list[Column]:
    """The columns that a model was trained on, by their own names or else by their sensors'."""
    expected = {headers.channel_name(name) for name in options.expected_channels}
    exact = {column.channel_name for column in columns} & expected
    by_sensor = {sensors.full_name(name) for name in expected - exact}
    return [c for c in columns if c.channel_name in exact or full_name_of(c, sheet) in by_sensor]


def _known(sheet: Sheet, rest: list[Column], options: ReadOptions) -> list[Column]:
    if any(column.channel for column in sheet.columns):
        return [c for c in rest if c.channel and (options.all_signals or not c.is_extra)]
    known = [c for c in rest if c.is_signal and c.first_filled()]
    # Without `ii` beside it, `i` counts the rows; without `x`, `y` is the class.
    keys = [column.channel_name for column in known]
    lone = {"y"} if "x" not in keys and "z" not in keys else set()
    lone |= {"i"} if len(keys) > 1 and sum(map(headers.is_ecg, keys)) == 1 else set()
    return [column for column, key in zip(known, keys, strict=True) if key not in lone]


def _holds_numbers(column: Column) -> bool:
    key = headers.key(column.header)
    if not key or key in _NOT_SIGNALS or headers.tokens(column.header)[0] in ("label", "unnamed"):
        return False
    return is_numeric(column)


def is_numeric(column: Column) -> bool:
    sample = [c for c in column.first_filled(_SAMPLE_ROWS) if c.lower() not in cells.NO_VALUE]
    return 2 * sum(looks_like_data(cell) and ":" not in cell for cell in sample) > len(sample)


def _is_clock(column: Column, among_others: bool) -> bool:
    """A device's own clock or counter, which would give the position in a recording away."""
    if _CLOCK.search(column.channel_name):
        return True
    numbers = cells.cast_or_none(column.cells[:_SAMPLE_ROWS], pa.float64())
    if numbers is None or len(numbers) < 3 or not among_others:
        return False
    steps = np.diff(numbers.to_numpy(zero_copy_only=False))
    if _MAY_BE_A_CLOCK.search(column.channel_name):
        return bool((steps > 0).mean() > 0.99)
    return bool(len(steps) >= _COUNTER_FROM_ROWS and steps[0] > 0 and np.allclose(steps, steps[0]))


def channel_names(sheet: Sheet, signals: Sequence[Column], options: ReadOptions) -> tuple[str, ...]:
    names = [column.channel_name for column in signals]
    if options.expected_channels == ("value",) and len(names) == 1:  # it had no name in training
        names = [headers.channel_name(signals[0].header)]
    nameless = not (sheet.has_header or any(column.channel for column in signals))
    if len(names) == 1 and (names[0] in ("value", "values", "signal") or nameless):
        return options.expected_channels if len(options.expected_channels) == 1 else ("value",)
    # Two heart rates, such as `HR (watch)` and `HR (strap)`, keep their full names.
    names = [
        "_".join(headers.tokens(column.header)) if names.count(name) > 1 else name
        for name, column in zip(names, signals, strict=True)
    ]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(
            f"{sheet.name} has two columns named '{twice[0]}'. "
            f"Rename one, or choose by number in {SETTING}."
        )
    expected = {headers.channel_name(name): name for name in options.expected_channels}
    return tuple(name if headers.is_ecg(name) else expected.get(name, name) for name in names)
