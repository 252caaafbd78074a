"""Recognize a table that is laid out as a model's training files were, and read it as they were."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from runner.core.errors import DataError
from runner.core.file_layout import FileLayout
from runner.readers import inherited
from runner.readers.options import ALL, Header, ReadOptions, listed
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.cells import numbers, without_codes
from runner.readers.tables.label_columns import columns_named
from runner.readers.tables.sheet import Column, Sheet
from runner.readers.tables.signal_table import read_signals
from runner.readers.tables.time_columns import time_column
from runner.readers.tables.time_numbers import seconds_per_unit
from runner.readers.times import typical_step

PLAIN_TABLE = "table"
"""The format in the layout of a text table, a worksheet, a Parquet file or a DataFrame."""
_SIMILAR_STEPS = 4.0
"""Two steps between rows are similar if neither is more than this many times the other."""


def read_table_signals(
    sheet: Sheet, options: ReadOptions, notes: Notes, any_numbers: bool = True
) -> list[Readings]:
    """As `read_signals`, with the settings that the table inherits. The parts get its layout."""
    if (trained := matching_layout(sheet, options)) is None:
        inherited.mention_other_layout(options, notes)
        parts = read_signals(sheet, options, notes, any_numbers)
    else:
        settings = _suited_settings(sheet, trained, options, notes)
        as_in_training = inherited.with_settings(options, inherited.of_one_file(settings))
        parts = read_signals(sheet, as_in_training, notes, any_numbers)
        parts = inherited.marked_as_familiar(parts, trained, settings, notes)
    for part in parts[:1]:
        chosen = {key: v for key, v in part.decided.items() if v and key.startswith("columns.")}
        notes.mention(f"The columns are read as with {inherited.as_overrides(chosen)[:300]}.")
    return [replace(part, layout=_layout(sheet, part)) for part in parts]


def _layout(sheet: Sheet, part: Readings) -> FileLayout:
    return FileLayout(
        PLAIN_TABLE,
        tuple(column.header for column in sheet.columns),
        part.time_headers,
        part.signal_headers,
        sheet.has_header,
        sheet.separator,
        step_s=inherited.step_of(part),
    )


def matching_layout(sheet: Sheet, options: ReadOptions) -> FileLayout | None:
    """The training layout whose times and signals the table has, under the same headers.

    New data seldom has a label or a subject column, so other columns may come and go.
    """
    settings = inherited.on_offer(options)
    layouts = inherited.layouts_of(options, PLAIN_TABLE)
    matches = [layout for layout in layouts if _has_layout(sheet, layout, settings)]
    return min(
        matches, key=lambda one: sum(not _column(sheet, h) for h in one.headers), default=None
    )


def _has_layout(sheet: Sheet, layout: FileLayout, settings: Mapping[str, Any]) -> bool:
    if sheet.has_header != layout.has_header:
        return False
    if not sheet.has_header:  # only the place tells what a column is
        last_is_label = str(settings.get("columns.label")) == layout.headers[-1]
        return len(layout.headers) - len(sheet.columns) in (0, last_is_label)
    if not all(_column(sheet, header) for header in layout.time):
        return False
    known = [column for header in layout.headers if (column := _column(sheet, header))]
    has_new_times = not layout.time and _time_headers(sheet, ReadOptions(), known)
    return not has_new_times and any(_column(sheet, header) for header in layout.signals)


def _column(sheet: Sheet, header: str) -> Column | None:
    words = headers.tokens(header)
    return next((c for c in sheet.columns if headers.tokens(c.header) == words), None)


def _time_headers(sheet: Sheet, options: ReadOptions, taken: list[Column]) -> list[str]:
    try:
        return [column.header for column in time_column(sheet, options, taken)[1]]
    except DataError:  # reading the table will report it
        return []


def _suited_settings(
    sheet: Sheet, layout: FileLayout, options: ReadOptions, notes: Notes
) -> dict[str, Any]:
    """The inherited settings, without those for columns or a dialect that this table lacks."""
    settings = inherited.on_offer(options)
    for key in [key for key in settings if key.startswith("columns.")]:
        if (value := _in_this_table(settings.pop(key), sheet, layout)) is not None:
            settings[key] = value
    for role in ("subject", "label", "recording"):  # `false` spoke of the columns in training
        new = [c for c in sheet.columns if c.header not in layout.headers]
        if settings.get(key := f"columns.{role}") is False and Sheet("", new).find(role, None, key):
            del settings[key]
    if sheet.separator != layout.separator:
        settings.pop("decimal", None)
        settings.pop("separator", None)
    if "time_unit" in settings and layout.time:
        merged = inherited.with_settings(options, inherited.of_one_file(settings))
        times = [column for header in layout.time if (column := _column(sheet, header))]
        if _time_headers(sheet, merged, []) != [column.header for column in times]:
            del settings["time_unit"]
        elif _counts_seconds(times[-1], layout, merged):
            notes.warn(
                f"The times in column '{times[-1].header}' are as far apart as seconds would be, "
                f"so dataset.time_unit={settings.pop('time_unit')} of the training files is not "
                "applied. Set dataset.time_unit if they are not seconds."
            )
    return settings


def _in_this_table(value: Any, sheet: Sheet, layout: FileLayout) -> Any:
    """A setting's columns, with numbers following their headers. None if one is not here."""

    def located(name: Header) -> Header | None:
        is_number = str(name).isdecimal() and str(name) not in layout.headers
        if is_number and 1 <= int(name) <= len(layout.headers):
            column = _column(sheet, layout.headers[int(name) - 1])
            return sheet.columns.index(column) + 1 if column else None
        # A name that was no column in training is that of a sensor, or of a type in a long table.
        was_column = headers.channel_name(str(name)) in map(headers.channel_name, layout.headers)
        if "*" in str(name) and not was_column:  # a pattern for the columns of a label set
            return name if columns_named(sheet, name, "dataset.columns") else None
        is_sensor = not was_column and all(_column(sheet, header) for header in layout.signals)
        return name if is_sensor or sheet.look_up(name, "dataset.columns") else None

    if isinstance(value, bool) or value == ALL:
        return value
    names = [located(name) for name in listed(value)]
    return None if None in names else tuple(names) if isinstance(value, list | tuple) else names[0]


def _counts_seconds(time: Column, layout: FileLayout, options: ReadOptions) -> bool:
    """Whether the times have the training files' step as seconds, and not in the inherited unit."""
    first_rows = time.take(np.arange(min(len(time.cells), inherited.STEP_ROWS)))
    if layout.step_s is None or not (time.is_text or time.is_number):
        return False
    try:
        values = numbers(first_rows, without_codes(options))
    except DataError:  # dates or times of day, to which no unit applies
        return False
    as_seconds = typical_step(values[np.isfinite(values)]) / layout.step_s
    as_inherited = as_seconds * seconds_per_unit(str(options.time_unit))
    return _is_similar(as_seconds) and not _is_similar(as_inherited)


def _is_similar(ratio: float) -> bool:
    return 1 / _SIMILAR_STEPS <= ratio <= _SIMILAR_STEPS
