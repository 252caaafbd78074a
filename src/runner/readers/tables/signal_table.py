"""Find the subject, time, signal and label columns of a table, and read them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.text import some_of
from runner.readers.options import ReadOptions, listed
from runner.readers.readings import Notes, Readings
from runner.readers.tables import cells, headers
from runner.readers.tables.sheet import Column, NoSignalError, Sheet, looks_like_data
from runner.readers.tables.time_cells import is_time_of_day, read_times, with_date
from runner.readers.times import SECOND, Clock, Times, typical_step

_GROUPS = ("subject", "recording", "day", "source", "partition")
_NOT_SIGNALS = {*headers.NOT_SIGNALS, *(n for v in headers.USUAL_NAMES.values() for n in v)}
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}[ T]\d\d?:\d\d")


def read_signals(
    sheet: Sheet, options: ReadOptions, notes: Notes, any_numbers: bool = True
) -> list[Readings]:
    """A `Readings` per subject and recording.

    With `any_numbers`, a table with no known signal name gives all its columns of numbers.
    """
    if not len(sheet):
        raise NoSignalError(f"{sheet.name} has no rows of data.")
    if not any_numbers and not _names_a_signal(sheet, options):
        raise NoSignalError(f"{sheet.name} has no column with a signal's name.")
    taken = [
        sheet.named(name, "dataset.columns.signals") for name in listed(options.columns.signals)
    ]
    signals = list(taken)
    time, time_parts = _time_column(sheet, options, taken)
    taken += time_parts
    found = {}
    for role in (*_GROUPS, "label"):
        wanted = getattr(options.columns, role)
        column = sheet.find(role, wanted, f"dataset.columns.{role}", taken)
        if column is not None and (wanted is not None or not _numbers_the_rows(column, role)):
            found[role] = column
            taken.append(column)
    rest = [column for column in sheet.columns if column not in taken]
    signals = signals or _signal_columns(sheet, rest, options, notes)
    unused = [column for column in rest if column not in signals]
    notes.mention(_describe_roles({**found, "time": time}, signals, unused))

    channels = _channel_names(sheet, signals, options)
    values = np.column_stack([cells.numbers(column, options) for column in signals])
    for i, (channel, column) in enumerate(zip(channels, signals, strict=True)):
        if headers.is_ecg(channel):
            values[:, i] *= headers.millivolts_per_unit(column.header)
    times = None if time is None else read_times(time, options)
    if time is not None and times is not None and not (options.time_unit or options.rate):
        _refuse_doubtful_seconds(time, times, channels)
    labels = cells.labels(found.pop("label"), options) if "label" in found else None
    if times is not None and times.clock.is_dated and options.columns.day is None:
        found.pop("day", None)
    return _split(Readings(sheet.name, values, channels, times, labels=labels), found, notes)


def _names_a_signal(sheet: Sheet, options: ReadOptions) -> bool:
    named = [str(name) for name in listed(options.columns.signals)]
    if not sheet.has_header:
        return any(name.isdecimal() for name in named)
    wanted = {headers.channel_name(name) for name in named or options.expected_channels}
    return any(
        headers.channel_name(c.header) in wanted or (not named and headers.is_signal(c.header))
        for c in sheet.columns
    )


def _time_column(
    sheet: Sheet, options: ReadOptions, taken: list[Column]
) -> tuple[Column | None, list[Column]]:
    """The times, and the one or two columns they come from."""
    setting = "dataset.columns.time"
    if options.columns.time is False:
        return None, []
    parts = [sheet.named(name, setting) for name in listed(options.columns.time)]
    if len(parts) > 2:
        raise DataError(f"{setting} takes one column, or a date and a time of day.")
    if len(parts) == 2:
        return with_date(*parts), parts
    time = parts[0] if parts else sheet.find("time", None, setting, taken)
    if time is None:
        dates = [c for c in sheet.columns if any(map(_DATE.match, c.first_filled()))]
        starts = [c for c in dates if headers.key(c.header) in headers.USUAL_NAMES["start"]]
        if len(starts or dates) != 1:
            return None, []
        time = (starts or dates)[0]
    date = sheet.find("date", None, setting, [*taken, time]) if is_time_of_day(time) else None
    if date is not None and len(re.findall(r"\w+", date.first_filled()[0])) >= 3:
        return with_date(date, time), [date, time]
    return time, [time]


def _refuse_doubtful_seconds(time: Column, times: Times, channels: tuple[str, ...]) -> None:
    """A fast sensor with rows 20 apart is more likely timed in milliseconds."""
    if times.clock is not Clock.ELAPSED or headers.time_unit(time.header):
        return
    step = typical_step(times.micros[:10_000]) / SECOND
    if 2 <= step < 60 and all(map(headers.is_fast, channels)):
        raise time.error(
            0, f"starts times that are {step:g} apart. Set dataset.time_unit to s or ms."
        )


def _numbers_the_rows(column: Column, role: str) -> bool:
    """`id` or `record` with a new value in every row is a counter."""
    if role == "label" or headers.key(column.header) not in ("id", "uuid", "record", "recordid"):
        return False
    return len(column.cells.unique()) == len(column.cells) > 1


def _signal_columns(
    sheet: Sheet, rest: list[Column], options: ReadOptions, notes: Notes
) -> list[Column]:
    expected = {headers.channel_name(name) for name in options.expected_channels}
    wanted = [column for column in rest if headers.channel_name(column.header) in expected]
    if wanted and not all(map(headers.is_ecg, expected)):
        return wanted
    numeric = [column for column in rest if _holds_measurements(column)]
    known = [c for c in rest if headers.is_signal(c.header) and c.first_filled()]
    # Without `ii` beside it, `i` counts the rows; without `x`, `y` is the class.
    keys = [headers.channel_name(column.header) for column in known]
    lone = {"y"} if "x" not in keys and "z" not in keys else set()
    lone |= {"i"} if len(keys) > 1 and sum(map(headers.is_ecg, keys)) == 1 else set()
    known = [column for column, key in zip(known, keys, strict=True) if key not in lone]
    if not sheet.has_header and len(sheet.columns) > 1 and len(numeric) > 1:
        raise NoSignalError(
            f"{sheet.name} has no header row. Add one, or give columns by number, as in "
            "dataset.columns.time=1 dataset.columns.signals=[2,3]."
        )
    if (
        not known
        and (empty := [c.header for c in rest if headers.is_signal(c.header)])
        and not numeric
    ):
        raise NoSignalError(f"{sheet.name} has no values in column {some_of(empty)}.")
    if not (known or numeric):
        raise NoSignalError(
            f"{sheet.name} has no signal among its columns "
            f"{some_of([c.header for c in sheet.columns], 12)}. Name it in dataset.columns.signals."
        )
    unused = sorted(headers.channel_name(c.header) for c in numeric if known and c not in known)
    if unused:
        notes.say(f"Columns of numbers not used: {some_of(unused)}. See dataset.columns.signals.")
    if not known and len(numeric) > 1:
        notes.say(
            "No column has a usual signal name, so every column of numbers is a signal. "
            "Make sure none gives the label away, or set dataset.columns.signals."
        )
    return known or numeric


def _holds_measurements(column: Column) -> bool:
    key = headers.key(column.header)
    if not key or key in _NOT_SIGNALS or headers.tokens(column.header)[0] in ("label", "unnamed"):
        return False
    sample = [cell for cell in column.first_filled(1000) if cell.lower() not in cells.NO_VALUE]
    return 2 * sum(looks_like_data(cell) and ":" not in cell for cell in sample) > len(sample)


def _channel_names(sheet: Sheet, signals: list[Column], options: ReadOptions) -> tuple[str, ...]:
    names = [headers.channel_name(column.header) for column in signals]
    if len(names) == 1 and (names[0] in ("value", "values", "signal") or not sheet.has_header):
        return options.expected_channels if len(options.expected_channels) == 1 else ("value",)
    expected = {headers.channel_name(name): name for name in options.expected_channels}
    names = [name if headers.is_ecg(name) else expected.get(name, name) for name in names]
    # Two heart rates, such as `HR (watch)` and `HR (strap)`, keep their full names.
    names = [
        "_".join(headers.tokens(column.header)) if names.count(name) > 1 else name
        for name, column in zip(names, signals, strict=True)
    ]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(
            f"{sheet.name} has two columns named '{twice[0]}'. "
            "Rename one, or choose by number in dataset.columns.signals."
        )
    return tuple(names)


def _describe_roles(
    roles: dict[str, Column | None], signals: list[Column], unused: list[Column]
) -> str:
    parts = [f"{role} = '{column.header}'" for role, column in roles.items() if column]
    parts.append(f"signals = {some_of([column.header for column in signals])}")
    if unused := [column for column in unused if column.header]:
        parts.append(f"{len(unused)} not used: {some_of([column.header for column in unused])}")
    return f"Columns: {'; '.join(parts)}."


def _split(whole: Readings, groups: dict[str, Column], notes: Notes) -> list[Readings]:
    if not groups:
        return [whole]
    keys = {role: cells.names(column) for role, column in groups.items()}
    if "subject" in keys and (nameless := keys["subject"].isna()).mean() > 0.5:
        raise groups["subject"].error(
            int(np.argmax(nameless)), "names no subject, like most rows. Fill in every row."
        )
    codes = pd.DataFrame({role: names.codes for role, names in keys.items()})
    grouped, parts = codes.groupby(list(keys), sort=False), []
    if grouped.ngroups > max(1000, len(codes) / 2):
        role = max(keys, key=lambda role: len(keys[role].categories))
        raise groups[role].error(
            0, f"would be a {role}, but most rows have a new one. Set dataset.columns.{role}."
        )
    for rows in grouped.indices.values():
        named = {role: names[rows[0]] for role, names in keys.items() if names.codes[rows[0]] >= 0}
        if "subject" in keys and "subject" not in named:
            notes.count("Rows dropped for having no subject", len(rows))
        else:
            parts.append(replace(whole.take(rows), **named))
    return parts
