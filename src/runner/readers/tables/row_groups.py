"""Split a table's rows by subject, recording, day, source and partition."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from runner.readers.options import Header, ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables import cells, headers
from runner.readers.tables.attributes import attribute_table, attributes_in
from runner.readers.tables.sheet import Column, Sheet
from runner.readers.tables.time_cells import is_time_of_day
from runner.readers.times import Times, typical_step
from runner.utilities.arrays import runs

PARTS_OF_A_NAME = "+"
"""It joins the values of the columns that name a recording, such as session and trial."""
ROLES = ("subject", "recording", "day", "source", "partition", "label")
_DAY_NUMBERS = ("date", "datum", "daynumber", "dayno", "studyday", "jour", "dia", "dag")
"""Beside times of day, these tell the days apart even if they hold no date."""
_MOST_GROUPS = 1000
"""More than these, of under two rows each, come from a column that numbers the rows."""


def role_columns(
    sheet: Sheet, options: ReadOptions, taken: Sequence[Column], time: Column | None
) -> dict[str, Column]:
    """The columns that group the rows, and that of the labels."""
    found: dict[str, Column] = {}
    expected = set(map(headers.channel_name, options.expected_channels))
    taken = [
        *taken,
        *(c for c in sheet.columns if c.is_activity_count or c.channel_name in expected),
    ]
    for role in ROLES:
        wanted = getattr(options.columns, role)
        if role == "recording" and isinstance(wanted, list | tuple):
            found |= _recording_columns(sheet, wanted)
            continue
        column = sheet.find(role, wanted, f"dataset.columns.{role}", [*taken, *found.values()])
        if column is not None and (wanted is not None or not _numbers_the_rows(column, role)):
            found[role] = column
    if time is not None and is_time_of_day(time) and options.columns.day is None:
        numbered = (c for c in sheet.columns if headers.key(c.header) in _DAY_NUMBERS)
        if day := next((c for c in numbered if c not in (*taken, *found.values())), None):
            found.setdefault("day", day)
    return found


def _recording_columns(sheet: Sheet, wanted: Sequence[Header]) -> dict[str, Column]:
    """The first has the role `recording`, and names the session. The others divide it further."""
    columns = [sheet.named(header, "dataset.columns.recording") for header in wanted]
    columns.sort(key=lambda column: not headers.key(column.header).startswith("session"))
    return {"recording" + f" (part {n + 1})" * bool(n): column for n, column in enumerate(columns)}


def _with_one_recording(named: dict[str, Any], roles: Sequence[str]) -> dict[str, Any]:
    """The names of a group of rows, with those of its recording's columns joined."""
    several = [role for role in roles if role.startswith("recording")]
    if len(several) < 2:
        return named
    joined = PARTS_OF_A_NAME.join(named.get(role, "") for role in several)
    return {role: name for role, name in named.items() if role not in several} | {
        "recording": joined
    }


def _numbers_the_rows(column: Column, role: str) -> bool:
    """`id` or `record` with a new value in every row is a counter."""
    if role == "label" or headers.key(column.header) not in ("id", "uuid", "record", "recordid"):
        return False
    return len(column.cells.unique()) == len(column.cells) > 1


def is_a_state(source: Column, times: Times | None) -> bool:
    """Whether a source comes and goes within one unbroken series, as `awake` and `rest` do."""
    if times is None:
        return False
    codes = cells.names(source).codes
    starts, _ = runs(codes)
    if not len(np.unique(codes)) < len(starts) <= len(codes) / 2:
        return False
    steps = np.abs(times.micros[starts[1:]] - times.micros[starts[1:] - 1])
    return bool(((steps > 0) & (steps <= 1.5 * typical_step(times.micros))).mean() > 0.5)


def split(
    whole: Readings, groups: dict[str, Column], unused: Sequence[Column], notes: Notes
) -> list[Readings]:
    """A part for each group of rows, with what the `unused` columns say of its subject."""
    if not groups:
        return [replace(whole, attributes=attributes_in(attribute_table(unused, 1), slice(None)))]
    keys = {role: cells.names(column) for role, column in groups.items()}
    if "subject" in keys and (nameless := keys["subject"].isna()).mean() > 0.5:
        raise groups["subject"].error(
            int(np.argmax(nameless)), "names no subject, like most rows. Fill in every row."
        )
    codes = pd.DataFrame({role: names.codes for role, names in keys.items()})
    grouped, parts = codes.groupby(list(keys), sort=False), []
    if grouped.ngroups > max(_MOST_GROUPS, len(codes) / 2):
        most = max(keys, key=lambda role: len(keys[role].categories))
        role = most.partition(" ")[0]
        raise groups[most].error(
            0, f"would be a {role}, but most rows have a new one. Set dataset.columns.{role}."
        )
    table, whole = attribute_table(unused, grouped.ngroups), whole.with_row_times()
    for rows in grouped.indices.values():
        named = {role: names[rows[0]] for role, names in keys.items() if names.codes[rows[0]] >= 0}
        named = _with_one_recording(named, list(keys))
        if "subject" in keys and "subject" not in named:
            notes.count("Rows dropped for having no subject", len(rows))
        else:
            parts.append(replace(whole.take(rows), attributes=attributes_in(table, rows), **named))
    return parts
