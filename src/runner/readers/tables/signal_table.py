"""Find the subject, time, signal and label columns of a table, and read them."""

from dataclasses import dataclass, replace

import numpy as np

from runner.readers.options import BEATS, ReadOptions, with_columns
from runner.readers.readings import Notes, Readings
from runner.readers.tables import cells, headers, interval_columns, row_groups
from runner.readers.tables.attributes import is_covariate
from runner.readers.tables.label_columns import with_label_set_column
from runner.readers.tables.long_table import LongLayout, by_type, long_layout, refuse_unknown_types
from runner.readers.tables.sheet import Column, NoSignalError, Sheet
from runner.readers.tables.signal_columns import (
    SETTING,
    asked_columns,
    channel_names,
    names_a_signal,
    signal_columns,
)
from runner.readers.tables.time_columns import sample_times, time_column
from runner.readers.units import factor
from runner.utilities.text import some_of


@dataclass(frozen=True)
class _Rows:
    """A table with its columns sorted by role, but for the signals."""

    sheet: Sheet
    time: Column | None
    roles: dict[str, Column]
    unused: list[Column]
    options: ReadOptions
    notes: Notes

    def read(self, signals: list[Column], channels: tuple[str, ...]) -> list[Readings]:
        options, notes, roles = self.options, self.notes, dict(self.roles)
        values = np.column_stack([cells.numbers(column, options, notes) for column in signals])
        units = {}
        for i, (channel, column) in enumerate(zip(channels, signals, strict=True)):
            unit = column.unit_name
            if headers.is_ecg(channel):
                values[:, i] *= headers.millivolts_per_unit(column.unit or column.header)
                unit = "mV" if factor(unit, "mV") else unit
            if unit:
                units[channel] = unit
        whole = Readings(self.sheet.name, values, channels, self.sheet.times, self.sheet.rate)
        if self.time is not None:
            times = sample_times(self.sheet, self.time, channels, options, notes)
            whole = replace(whole, times=times, rate=None)
        labels = cells.labels(roles.pop("label"), options, notes) if "label" in roles else None
        if whole.times is not None and whole.times.clock.is_dated and options.columns.day is None:
            roles.pop("day", None)
        may_be_state = "source" in roles and options.columns.source is None and not whole.rate
        if may_be_state and row_groups.is_a_state(roles["source"], whole.times):
            notes.mention(f"Column '{roles.pop('source').header}' is a state, and no source.")
        whole = replace(whole, labels=labels, units=units, sensor=self.sheet.sensor)
        whole = replace(whole, signal_headers=tuple(column.header for column in signals))
        return row_groups.split(whole, roles, self.unused, notes)

    def take(self, rows: np.ndarray) -> "_Rows":
        return replace(
            self,
            time=self.time and self.time.take(rows),
            roles={role: column.take(rows) for role, column in self.roles.items()},
            unused=[column.take(rows) for column in self.unused],
        )


def read_signals(
    sheet: Sheet, options: ReadOptions, notes: Notes, any_numbers: bool = True
) -> list[Readings]:
    """A `Readings` per subject and recording, and in a long table per type.

    With `any_numbers`, a table with no known signal name gives all its columns of numbers, and
    must hold every signal that is asked for. Without, it is one file of several.
    """
    if not len(sheet):
        raise NoSignalError(f"{sheet.name} has no rows of data.")
    sheet, options = with_label_set_column(sheet, options, "columns")
    if layout := long_layout(sheet, options):
        return _read_long(sheet, layout, options, notes)
    options = interval_columns.with_beat_columns(sheet, options)
    intervals = interval_columns.interval_column(sheet, options, notes, guess=any_numbers)
    asked = {name: asked_columns(sheet, name) for name in options.asked_signals}
    derivable = [name for name in asked if intervals and not asked[name] and _is_derived(name)]
    absent = tuple(name for name in asked if not asked[name] and name not in derivable)
    if absent and (any_numbers or len(absent) == len(asked)):
        problem = sheet.lacks(absent[0], SETTING)
        raise NoSignalError(str(problem)) if len(absent) == len(asked) else problem
    has_intervals = derivable or (intervals and (options.expects_beats or not asked))
    if not (any_numbers or has_intervals or names_a_signal(sheet, options)):
        raise NoSignalError(f"{sheet.name} has no column with a signal's name.")

    signals = list(dict.fromkeys(column for found in asked.values() for column in found))
    taken = [*signals, *filter(None, [intervals])]
    time, time_parts = (None, []) if sheet.times else time_column(sheet, options, taken)
    roles = row_groups.role_columns(sheet, options, taken + time_parts, time)
    rest = [column for column in sheet.columns if column not in (*time_parts, *roles.values())]
    if not asked:
        measured = [column for column in rest if not is_covariate(column, options)]
        signals = signal_columns(sheet, measured, intervals, options, notes)
    unused = [column for column in rest if column not in signals and column is not intervals]
    if options.columns.type is None and not (asked or intervals):
        refuse_unknown_types(sheet, signals, unused)
    notes.mention(_describe_roles({**roles, "time": time}, signals or taken, unused))

    rows, parts = _Rows(sheet, time, roles, unused, options, notes), []
    others = [column for column in signals if column is not intervals]
    if intervals and (time or not others):
        parts = _read_intervals(rows, intervals, signals, derivable)
        signals = others if parts else signals
        if parts and others and options.expects_beats:
            rows, signals = _without_rows_of_beats(rows, intervals, others)
    elif derivable:
        absent += tuple(derivable)
    if signals:
        parts += rows.read(signals, channel_names(sheet, signals, options))
    times = tuple(column.header for column in time_parts)
    return [replace(part, absent=absent, time_headers=times) for part in parts]


def _without_rows_of_beats(
    rows: _Rows, intervals: Column, signals: list[Column]
) -> tuple[_Rows, list[Column]]:
    """A row that holds only a beat is not a sample, and would upset the other signals' rate."""
    has_sample = np.any([column.is_filled() for column in signals], axis=0)
    kept = np.flatnonzero(has_sample | ~intervals.is_filled())
    return rows.take(kept), [column.take(kept) for column in signals] if len(kept) else []


def _is_derived(name: str) -> bool:
    return headers.channel_name(name) in ("hr", BEATS)


def _read_long(
    sheet: Sheet, layout: LongLayout, options: ReadOptions, notes: Notes
) -> list[Readings]:
    of_types = [name for name in options.asked_signals if sheet.look_up(name, SETTING) is None]
    parts = []
    for table, answered in by_type(sheet, layout, options, notes):
        absent = tuple(name for name in of_types if name not in answered)
        settings = with_columns(options, signals=tuple(answered) or None, type=False)
        parts += [replace(part, absent=absent) for part in read_signals(table, settings, notes)]
    columns = tuple(column.header for column in (layout.kind, *layout.values))
    return [replace(part, signal_headers=columns) for part in parts]


def _read_intervals(
    rows: _Rows, column: Column, signals: list[Column], derivable: list[str]
) -> list[Readings]:
    """The beats; nothing if they are not wanted, or if the column is a signal like any other."""
    options = rows.options
    others = [signal for signal in signals if signal is not column]
    expected = {headers.channel_name(name) for name in options.expected_channels}
    requested = {headers.channel_name(name) for name in derivable} | (expected & {"hr"})
    requested |= {BEATS} if options.expects_beats else set()
    by_name = bool(options.asked_signals) or column.channel_name in expected
    keeps_name = column in signals and by_name and rows.sheet.has_header
    stated = options.columns.intervals is not None
    if others and not (requested or stated or options.all_signals):
        return []
    has_rate = any(signal.channel_name == "hr" for signal in others)
    gives_rate = not has_rate and ("hr" in requested or not (keeps_name or requested))
    if has_rate and not (BEATS in requested or stated or options.all_signals):
        return []

    column, places = interval_columns.one_per_row(column)
    name = column.channel_name
    parts = (rows if places is None else rows.take(places)).read([column], (name,))
    unit = interval_columns.interval_unit(np.concatenate([part.values[:, 0] for part in parts]))
    if unit == "ms" and column.unit_name == "s/1024":  # too close for the values to tell
        unit = column.unit_name
    if rows.time is None:
        parts = [
            replace(part, rate=None, times=interval_columns.running_times(part.values[:, 0], unit))
            for part in parts
        ]
    elif all(interval_columns.is_overfull(part, unit) for part in parts):
        wanted = gives_rate and "hr" in requested
        return [interval_columns.as_heart_rate(part, unit) for part in parts] if wanted else []
    elif all(map(interval_columns.is_evenly_stamped, parts)) and not (
        requested or stated or options.all_signals
    ):
        rows.notes.mention(f"The intervals are evenly stamped. {SETTING}=hr derives heart rate.")
        return parts
    derived = ("hr",) * gives_rate + (name,) * keeps_name
    return [replace(part, units={name: unit}, from_beats=derived) for part in parts]


def _describe_roles(
    roles: dict[str, Column | None], signals: list[Column], unused: list[Column]
) -> str:
    parts = [f"{role} = '{column.header}'" for role, column in roles.items() if column]
    parts.append(f"signals = {some_of([column.header for column in signals])}")
    if unused := [column for column in unused if column.header]:
        parts.append(f"{len(unused)} not used: {some_of([column.header for column in unused])}")
    return f"Columns: {'; '.join(parts)}."
