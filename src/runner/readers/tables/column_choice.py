"""Decide which column of a table holds what. No signal is read here."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from runner.readers.options import BEATS, ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables import headers, row_groups
from runner.readers.tables.attributes import is_covariate
from runner.readers.tables.interval_columns import interval_column
from runner.readers.tables.long_table import refuse_unknown_types
from runner.readers.tables.sheet import Column, NoSignalError, Sheet
from runner.readers.tables.signal_columns import (
    SETTING,
    asked_columns,
    names_a_signal,
    refuse_windows,
    signal_columns,
)
from runner.readers.tables.time_columns import counter_column, time_column


@dataclass(frozen=True)
class ColumnChoice:
    time: Column | None
    time_parts: list[Column]
    counter: Column | None
    roles: dict[str, Column]
    """The label's column, and those that group the rows."""
    signals: list[Column]
    intervals: Column | None
    unused: list[Column]
    derived: list[str]
    absent: list[str]
    """Of the signals that were asked for: those that the intervals give, and those not here."""

    def take(self, rows: np.ndarray) -> "ColumnChoice":
        return replace(
            self,
            time=self.time and self.time.take(rows),
            counter=None,
            roles={role: column.take(rows) for role, column in self.roles.items()},
            signals=[column.take(rows) for column in self.signals],
            unused=[column.take(rows) for column in self.unused],
        )

    def as_settings(self, sheet: Sheet) -> dict[str, Any]:
        """The `dataset.columns` that make this choice."""
        chosen = {
            role: [self.roles[role]] if role in self.roles else [] for role in row_groups.ROLES
        }
        chosen |= {"time": self.time_parts, "signals": self.signals, "type": [], "intervals": []}
        if self.counter or self.time:
            chosen["counter"] = [self.counter] if self.counter else []
        return {f"columns.{role}": sheet.setting_for(found) for role, found in chosen.items()}


def choose_columns(
    sheet: Sheet, options: ReadOptions, notes: Notes, any_numbers: bool
) -> ColumnChoice:
    """See `read_signals` for `any_numbers`."""
    intervals = interval_column(sheet, options, notes, guess=any_numbers)
    signals, derived, absent = _asked_for(sheet, options, intervals, any_numbers)
    is_open = not options.asked_signals
    has_intervals = derived or (intervals and (options.expects_beats or is_open))
    if not (any_numbers or has_intervals or names_a_signal(sheet, options)):
        raise NoSignalError(f"{sheet.name} has no column with a signal's name.")
    taken = [*signals, *filter(None, [intervals])]
    time, time_parts = (None, []) if sheet.times else time_column(sheet, options, taken)
    roles = row_groups.role_columns(sheet, options, taken + time_parts, time)
    rest = [column for column in sheet.columns if column not in (*time_parts, *roles.values())]
    if is_open:
        measured = [column for column in rest if not is_covariate(column, options)]
        if not (options.all_signals and sheet.has_header):
            refuse_windows(sheet, measured, has_times=bool(time or sheet.times))
        signals = signal_columns(sheet, measured, intervals, options, notes)
    unused = [column for column in rest if column not in (*signals, intervals)]
    if options.columns.type is None and is_open and not intervals:
        refuse_unknown_types(sheet, signals, unused)
    counter = time and counter_column(sheet, options, unused)
    return ColumnChoice(
        time, time_parts, counter, roles, signals, intervals, unused, derived, absent
    )


def _asked_for(
    sheet: Sheet, options: ReadOptions, intervals: Column | None, needs_all: bool
) -> tuple[list[Column], list[str], list[str]]:
    asked = {name: asked_columns(sheet, name) for name in options.asked_signals}
    lacking = [name for name in asked if not asked[name]]
    derived = [n for n in lacking if intervals and headers.channel_name(n) in ("hr", BEATS)]
    absent = [name for name in lacking if name not in derived]
    if absent and len(absent) == len(asked):
        raise NoSignalError(str(sheet.lacks(absent[0], SETTING)))
    if absent and needs_all:
        raise sheet.lacks(absent[0], SETTING)
    return list(dict.fromkeys(c for found in asked.values() for c in found)), derived, absent
