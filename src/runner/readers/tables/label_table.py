"""A table of labels: for intervals of time, or for whole files or subjects."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from runner.core.errors import DataError
from runner.readers import inherited
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, is_named, listed
from runner.readers.readings import Intervals, Notes
from runner.readers.tables import cells, headers
from runner.readers.tables.attributes import (
    USUAL_ATTRIBUTES,
    attribute_name,
    attribute_table,
    is_covariate,
)
from runner.readers.tables.label_columns import (
    columns_named,
    with_label_set_column,
    with_yes_or_no_columns,
)
from runner.readers.tables.sheet import Column, Sheet, text_array
from runner.readers.tables.table_files import read_sheets
from runner.readers.tables.time_cells import is_date, is_time_of_day, read_times, with_date
from runner.readers.times import DAY, NO_TIME, Clock, Times, known_as_utc
from runner.utilities.text import some_of


@dataclass(frozen=True, eq=False)
class LabelTable:
    origin: str
    rows: pd.DataFrame
    """`subject, file, label, source, partition`, with empty text where not given."""
    start: Times | None = None
    end: Times | None = None
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The other columns, row for row."""
    counts_samples: bool = False
    label_sets: bool = False
    by_day_number: bool = False

    def intervals(self, rows: np.ndarray) -> Intervals | None:
        if self.start is None or self.end is None:
            return None
        labels = pd.Categorical(self.rows["label"].to_numpy()[rows])
        start, end = self.start[rows], self.end[rows]
        return Intervals(self.origin, start, end, labels, self.counts_samples, self.by_day_number)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Stacked(Column):
    """Columns of one length, end to end."""

    parts: list[Column]

    def error(self, row: int, problem: str) -> DataError:
        which, row = divmod(row, len(self.parts[0].cells))
        return self.parts[which].error(row, problem)


def read_label_table(file: InputFile, options: ReadOptions, notes: Notes) -> LabelTable:
    sheets = read_sheets(file, replace(options, header_row=None), None)
    if not sheets:
        raise DataError(f"{file} is empty, but should hold labels.")
    return label_table(max(sheets, key=_likeness), options, notes)


def _likeness(sheet: Sheet) -> tuple[bool, bool, bool]:
    """Which worksheet holds the labels."""
    keys = {headers.key(column.header) for column in sheet.columns}
    has = {role: not keys.isdisjoint(headers.USUAL_NAMES[role]) for role in ("start", "label")}
    return "label" in sheet.title.lower(), has["start"], has["label"]


def label_table(sheet: Sheet, options: ReadOptions, notes: Notes) -> LabelTable:
    options = _with_inherited_columns(sheet, _with_named_label(sheet, options))
    written, sheet = sheet, _with_header(sheet, options)
    if not len(sheet):
        raise DataError(f"{sheet.name} has no rows, but should hold labels.")
    sheet, options = with_label_set_column(
        sheet, with_yes_or_no_columns(sheet, options, notes), "label_columns"
    )
    found = _find_columns(sheet, options)
    labels = cells.labels(found["label"], options, notes) if "label" in found else [""] * len(sheet)
    rows = pd.DataFrame({"label": labels})
    for role in ("subject", "file", "source", "partition"):
        rows[role] = cells.names(found[role]) if role in found else ""
    rows = rows.astype(object).fillna("")
    if not (rows["label"].any() or _may_hold_covariates_alone(options)):
        raise found["label"].error(0, "is no label, and no other row has one. Fill them in.")
    if "subject" in found or "file" in found:
        nameless = ((rows["subject"] == "") & (rows["file"] == "")).to_numpy()
        if nameless.any():
            raise (found.get("subject") or found["file"]).error(
                int(np.argmax(nameless)), "does not say whose label this is. Fill it in."
            )
    others = attribute_table([c for c in sheet.columns if c not in found.values()], len(rows))
    table = LabelTable(sheet.name, rows, attributes=others, label_sets=options.label_sets)
    table = _with_spans(table, found, options, notes) if "start" in found else table
    notes.decide({key: value for key, value in sheet.spelling().items() if key != "header_row"})
    for role in (role for role, given in vars(options.label_columns).items() if given is None):
        name = sheet.setting_for([found[role]] if role in found else [])
        is_as_written = sheet is written and (name or role != "label")
        notes.decide({f"label_columns.{role}": name if is_as_written else None})
    return table


def _with_spans(
    table: LabelTable, found: dict[str, Column], options: ReadOptions, notes: Notes
) -> LabelTable:
    rows, (start, end) = table.rows, _spans(found, options)
    if by_day_number := "date" in found and start.clock is Clock.TIME_OF_DAY:
        days = np.nan_to_num(cells.numbers(found["date"], ReadOptions())).astype(np.int64) * DAY
        start, end = (
            replace(t, micros=t.micros + days * (t.micros != NO_TIME)) for t in (start, end)
        )
    usable = (rows["label"] != "").to_numpy() & (start.micros != NO_TIME) & (end.micros != NO_TIME)
    notes.count("Label rows dropped for having no label, start or end", (~usable).sum())
    if (backward := usable & (end.micros < start.micros)).any():
        raise found.get("end", found["start"]).error(
            int(np.argmax(backward)), "makes the interval end before it starts. Mend it."
        )
    rows, others = (
        t[usable].reset_index(drop=True) if len(t) else t for t in (rows, table.attributes)
    )
    counts = start.clock is Clock.ELAPSED and headers.counts_samples(found["start"].header)
    return LabelTable(
        table.origin, rows, start[usable], end[usable], others, counts, False, by_day_number
    )


def _may_hold_covariates_alone(options: ReadOptions) -> bool:
    """A saved model needs the covariates of new subjects, whose labels nobody knows."""
    return bool(options.attributes and options.expected_channels)


def _with_named_label(sheet: Sheet, options: ReadOptions) -> ReadOptions:
    """`dataset.columns.label` names the truth's column, in whichever table has it."""
    name = options.columns.label
    if options.label_columns.label is not None or not is_named(name):
        return options
    has_it = all(columns_named(sheet, one, "dataset.columns.label") for one in listed(name))
    return inherited.with_settings(options, {"label_columns.label": name} if has_it else {})


def _with_inherited_columns(sheet: Sheet, options: ReadOptions) -> ReadOptions:
    """With the columns of a model's labels table in training, if this one has them all."""
    offered = inherited.on_offer(options).items()
    settings = {key: value for key, value in offered if key.startswith("label_columns.")}
    names = [name for value in settings.values() for name in listed(value)]
    has_all = all(columns_named(sheet, name, "dataset.label_columns") for name in names)
    return inherited.with_settings(options, settings) if has_all else options


def _with_header(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Name the columns of a table without a header, as in PhysioNet's `REFERENCE.csv`."""
    usual = {2: ("subject", "label"), 4: ("subject", "start", "end", "label")}
    names = usual.get(len(sheet.columns))
    written = [column.header for column in sheet.columns]
    if names is None or options.label_columns.label is not None:
        return sheet
    columns = sheet.columns
    if sheet.has_header:
        if len(names) > 2 or headers.count_known(written, options.named_headers):
            return sheet
        # Two columns of words: the first row was taken for a header, but is data.
        columns = [
            replace(c, cells=text_array([c.header, *text_array(c.cells).to_pylist()]))
            for c in columns
        ]
    renamed = [replace(column, header=name) for column, name in zip(columns, names, strict=True)]
    return replace(sheet, columns=renamed)


def _find_columns(sheet: Sheet, options: ReadOptions) -> dict[str, Column]:
    found: dict[str, Column] = {}
    roles = ("label", "subject", "file", "start", "end", "duration", "date", "source", "partition")
    for role in sorted(roles, key=lambda role: getattr(options.label_columns, role, None) is None):
        wanted = getattr(options.label_columns, role, None)
        column = sheet.find(role, wanted, f"dataset.label_columns.{role}", list(found.values()))
        if column is not None:
            found[role] = column
    rest = [c for c in sheet.columns if c not in found.values() and not is_covariate(c, options)]
    rest = [c for c in rest if attribute_name(c.header) not in USUAL_ATTRIBUTES] or rest
    if "label" not in found and len(rest) == 1 and found:
        found["label"] = rest.pop()
    needed = [] if _may_hold_covariates_alone(options) else ["label"]
    if "start" in found or "end" in found:
        needed += ["start"] if "duration" in found else ["start", "end"]
    elif "subject" not in found and "file" not in found:
        needed.append("subject")
    for role in needed:
        if role not in found:
            raise DataError(
                f"{sheet.name} has no {role} column among "
                f"{some_of([column.header for column in sheet.columns], 12)}. "
                f"Name it in dataset.label_columns.{role}."
            )
    return found


def _spans(found: dict[str, Column], options: ReadOptions) -> tuple[Times, Times]:
    parts = [found[role] for role in ("start", "end") if role in found]
    by_clock = all(map(is_time_of_day, parts))
    if by_clock and "date" in found and is_date(found["date"]):
        parts = [with_date(found["date"], column) for column in parts]
    # Read as one column, so that both share a spelling: a 31/03 in either settles the other.
    count = len(parts[0].cells)
    if len(parts) == 2 and all(column.is_text for column in parts):
        cells_of_both = pa.concat_arrays([column.cells for column in parts])
        both = _Stacked(**vars(parts[0]) | {"cells": cells_of_both}, parts=parts)
        times = read_times(both, options, of_samples=False)
        start, end = times[:count], times[count:]
    else:
        start = read_times(parts[0], options, of_samples=False)
        end = read_times(parts[-1], options, of_samples=False)
    if headers.says_utc(parts[0].header):
        start, end = known_as_utc(start), known_as_utc(end)
    if len(parts) == 1:
        length = read_times(found["duration"], options, of_samples=False).micros
        unknown = (length == NO_TIME) | (start.micros == NO_TIME)
        end = replace(start, micros=np.where(unknown, NO_TIME, start.micros + length))
    elif by_clock or start.clock is Clock.TIME_OF_DAY:
        past_midnight = (end.micros != NO_TIME) & (end.micros + DAY // 3 < start.micros)
        end = replace(end, micros=end.micros + past_midnight * DAY)
    return start, end
