"""Read the signals of a table, from the columns that `column_choice` has chosen."""

from dataclasses import replace
from typing import Any

import numpy as np

from runner.readers.options import BEATS, ReadOptions, with_columns
from runner.readers.readings import Notes, Readings
from runner.readers.tables import cells, headers, interval_columns, row_groups
from runner.readers.tables.column_choice import ColumnChoice, choose_columns
from runner.readers.tables.label_columns import with_label_set_column
from runner.readers.tables.long_table import LongLayout, by_type, long_layout
from runner.readers.tables.sheet import Column, NoSignalError, Sheet
from runner.readers.tables.signal_columns import SETTING, channel_names
from runner.readers.tables.time_columns import sample_times
from runner.readers.units import factor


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
    choice = choose_columns(sheet, options, notes, any_numbers)
    parts = _read_chosen(sheet, choice, options, notes)
    decided = choice.as_settings(sheet) | _settled_by_reading(sheet, choice, parts)
    times = tuple(column.header for column in choice.time_parts)
    return [replace(part, time_headers=times, decided=decided) for part in parts]


def _settled_by_reading(
    sheet: Sheet, choice: ColumnChoice, parts: list[Readings]
) -> dict[str, Any]:
    unused = (role for role in ("day", "source") if not any(getattr(p, role) for p in parts))
    settled: dict[str, Any] = {f"columns.{role}": False for role in unused}
    if choice.intervals:
        are_beats = all(part.from_beats == ("hr",) for part in parts)
        intervals = sheet.setting_for([choice.intervals]) if are_beats else None
        settled |= {"columns.signals": None, "columns.intervals": intervals}
    return settled | sheet.spelling()


def _read_chosen(
    sheet: Sheet, choice: ColumnChoice, options: ReadOptions, notes: Notes
) -> list[Readings]:
    intervals, absent, parts = choice.intervals, choice.absent, []
    others = [column for column in choice.signals if column is not intervals]
    if intervals and (choice.time or not others):
        parts = _read_intervals(sheet, choice, intervals, options, notes)
        choice = replace(choice, signals=others) if parts else choice
        if parts and others and options.expects_beats:
            # A row that holds only a beat is not a sample, and would upset the others' rate.
            has_sample = np.any([column.is_filled() for column in others], axis=0)
            kept = np.flatnonzero(has_sample | ~intervals.is_filled())
            choice = choice.take(kept) if len(kept) else replace(choice, signals=[])
    else:
        absent = absent + choice.derived
    if choice.signals:
        parts += _read(sheet, choice, channel_names(sheet, choice.signals, options), options, notes)
    return [replace(part, absent=tuple(absent)) for part in parts]


def _read(
    sheet: Sheet, choice: ColumnChoice, names: tuple[str, ...], options: ReadOptions, notes: Notes
) -> list[Readings]:
    values = np.column_stack([cells.numbers(column, options, notes) for column in choice.signals])
    units, roles = {}, dict(choice.roles)
    for i, (channel, column) in enumerate(zip(names, choice.signals, strict=True)):
        units[channel] = column.unit_name
        if headers.is_ecg(channel):
            values[:, i] *= headers.millivolts_per_unit(column.unit or column.header)
            units[channel] = "mV" if factor(column.unit_name, "mV") else column.unit_name
    whole = Readings(sheet.name, values, names, sheet.times, sheet.rate, sensor=sheet.sensor)
    if choice.time is not None:
        times = sample_times(sheet, choice.time, names, options, notes)
        counts = cells.numbers(choice.counter, ReadOptions()) if choice.counter else None
        whole = replace(whole, times=times, rate=None, stated_rate=sheet.rate, counts=counts)
    whole = replace(
        whole,
        labels=cells.labels(roles.pop("label"), options, notes) if "label" in roles else None,
        units={channel: unit for channel, unit in units.items() if unit},
        signal_headers=tuple(column.header for column in choice.signals),
    )
    if whole.times is not None and whole.times.clock.is_dated and options.columns.day is None:
        roles.pop("day", None)
    may_be_state = "source" in roles and options.columns.source is None and not whole.rate
    if may_be_state and row_groups.is_a_state(roles["source"], whole.times):
        notes.mention(f"Column '{roles.pop('source').header}' is a state, and no source.")
    return row_groups.split(whole, roles, choice.unused, notes)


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
    own = {"columns.type": sheet.setting_for([layout.kind]), "columns.signals": None}
    return [replace(p, signal_headers=columns, decided={**p.decided, **own}) for p in parts]


def _read_intervals(
    sheet: Sheet, choice: ColumnChoice, column: Column, options: ReadOptions, notes: Notes
) -> list[Readings]:
    """The beats; nothing if they are not wanted, or if the column is a signal like any other."""
    others = [signal.channel_name for signal in choice.signals if signal is not column]
    expected = set(map(headers.channel_name, options.expected_channels))
    requested = set(map(headers.channel_name, choice.derived)) | (expected & {"hr"})
    requested |= {BEATS} if options.expects_beats else set()
    is_stated = options.columns.intervals is not None or options.all_signals
    if others and not (is_stated or requested - ({"hr"} & set(others))):
        return []
    by_name = bool(options.asked_signals) or column.channel_name in expected
    keeps_name = column in choice.signals and by_name and sheet.has_header
    gives_rate = "hr" not in others and ("hr" in requested or not (keeps_name or requested))

    column, places = interval_columns.one_per_row(column)
    name, choice = column.channel_name, choice if places is None else choice.take(places)
    parts = _read(sheet, replace(choice, signals=[column]), (name,), options, notes)
    unit = interval_columns.interval_unit(np.concatenate([part.values[:, 0] for part in parts]))
    if unit == "ms" and column.unit_name == "s/1024":  # too close for the values to tell
        unit = column.unit_name
    if choice.time is None:
        parts = [
            replace(part, rate=None, times=interval_columns.running_times(part.values[:, 0], unit))
            for part in parts
        ]
    elif all(interval_columns.is_overfull(part, unit) for part in parts):
        wanted = gives_rate and "hr" in requested
        return [interval_columns.as_heart_rate(part, unit) for part in parts] if wanted else []
    elif all(map(interval_columns.is_evenly_stamped, parts)) and not (requested or is_stated):
        notes.mention(f"The intervals are evenly stamped. {SETTING}=hr derives heart rate.")
        return parts
    derived = ("hr",) * gives_rate + (name,) * keeps_name
    return [replace(part, units={name: unit}, from_beats=derived) for part in parts]
