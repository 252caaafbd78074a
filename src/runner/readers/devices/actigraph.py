"""What ActiLife writes: CSV of counts per epoch or of raw acceleration, and .agd databases.

Every time in them is on the device's own local clock, which ignores daylight saving.
"""

import re
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from runner.core.errors import DataError
from runner.readers import limits, sensors
from runner.readers.devices.binary import damaged, parsing
from runner.readers.encodings import ANY_TEXT
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.cells import numbers
from runner.readers.tables.delimited import read_utf8
from runner.readers.tables.device_table import table_below, table_format
from runner.readers.tables.sheet import Column, Sheet, text_array
from runner.readers.tables.signal_columns import is_numeric
from runner.readers.tables.time_cells import read_times
from runner.readers.tables.time_columns import time_column
from runner.readers.times import SECOND, Clock, Times

RAW = ("acc_x", "acc_y", "acc_z")
_HEADER_BYTES = 2**13
_FIRST_HEADER_LINE = re.compile(r"(?i)data (table )?file created by actigraph")
_LAST_HEADER_LINE = re.compile(rb'(?m)^[ "]*-{20,}[ ",;\t]*\n')
_MODE_BITS = {"axis2": 4, "axis3": 8, "steps": 1}
"""The columns that follow `axis1` in a file without names, if `Mode` has their bit."""
_UNITS = {
    "axis[123]": "counts",
    "acc_[xyz]": "g",
    "gyro_[xyz]": "deg/s",
    "mag_[xyz]": "uT",
    "hr": "",
}
"""The channels that are read unasked. Most others are derived by ActiLife, as posture is."""
_SPELLINGS = {
    r"axis_(\d).*": r"axis\1",
    r"([xyz])": r"acc_\1",
    r"vm|vector_?magnitude": "vector_magnitude",
    r"incline(off|standing|sitting|lying)": r"inclinometer_\1",
}
_TICKS_UNTIL_1970 = 621_355_968_000_000_000
_AGD = "an ActiGraph AGD"


def from_ticks(ticks: Any) -> np.ndarray:
    """Microseconds since 1970, from .NET's tenths of a microsecond since the year 1."""
    micros = (np.asarray(ticks, np.int64) - _TICKS_UNTIL_1970) // 10
    if ((micros < 0) | (micros > 2**32 * SECOND)).any():
        raise ValueError
    return np.asarray(micros)


def zero_rows(axes: Sequence[np.ndarray], notes: Notes) -> np.ndarray:
    """In idle sleep or on the charger, a device writes 0,0,0, which no sensor at rest measures."""
    is_zero = (axes[0] == 0) & (axes[1] == 0) & (axes[2] == 0)
    notes.count("Rows of 0,0,0 from idle sleep, taken as missing", is_zero.sum())
    return np.asarray(is_zero)


def _without_zero_rows(columns: list[Column], options: ReadOptions, notes: Notes) -> list[Column]:
    axes = {c: numbers(c, options, notes) for c in columns if c.channel in RAW}
    if len(axes) == len(RAW):
        is_zero = zero_rows(list(axes.values()), notes)
        axes = {column: np.where(is_zero, np.nan, values) for column, values in axes.items()}
    return [replace(c, cells=pa.array(axes[c])) if c in axes else c for c in columns]


def on_device_clock(sheet: Sheet, times: Times, rate: float) -> Sheet:
    """With a start and a rate, unless the rows' own times show that some are lacking."""
    is_local = times.clock.is_dated and (times.offsets is None or not times.offsets.any())
    wall = Times(times.micros, Clock.WALL) if is_local else times  # ActiLife's Z is not UTC
    steps = np.diff(wall.micros.astype(float))
    # A spreadsheet may have cut the stamps to whole seconds or minutes.
    is_coarse = (steps == 0).any() and steps.max() <= 60 * SECOND
    slack = np.median(steps[steps > 0]) if is_coarse and steps.max() > 0 else SECOND / rate / 2
    late = np.cumsum(steps - SECOND / rate)
    if len(wall) and wall.clock.is_dated and (np.abs(late) <= slack).all():
        return replace(sheet, times=wall[:1], rate=rate)
    return replace(sheet, times=wall, rate=None)


def _named(column: Column, name: str) -> Column:
    name = next(
        (m.expand(to) for old, to in _SPELLINGS.items() if (m := re.fullmatch(old, name))), name
    )
    unit = next((unit for usual, unit in _UNITS.items() if re.fullmatch(usual, name)), None)
    return replace(column, channel=name, unit=unit or "", is_extra=unit is None)


def _explain(file: InputFile, options: ReadOptions, notes: Notes) -> tuple[Sheet, ReadOptions]:
    data = read_utf8(file, ANY_TEXT)
    if not (end := _LAST_HEADER_LINE.search(data, 0, _HEADER_BYTES)):
        raise DataError(f"{file} lacks the line of dashes that ends its header. Export it again.")
    about = data[: end.start()].decode()

    def stated(what: str, pattern: str) -> str:
        if not (match := re.search(pattern, about, re.IGNORECASE)):
            raise DataError(f"{file} does not state its {what} in its header. Export it again.")
        return match[1]

    if options.day_first is None and (order := re.search(r"date format\W+([dMy])", about)):
        options = replace(options, day_first=order[1] == "d")
    sheet = table_below(data, end.end(), file, options)
    epoch = stated("epoch", r"Epoch Period.*?(\d{1,3}:\d\d:\d\d)")
    epoch_s = sum(int(n) * size for n, size in zip(epoch.split(":"), (3600, 60, 1), strict=True))
    rate = 1 / epoch_s if epoch_s else float(stated("rate", r"at ([1-9]\d{0,3}) Hz"))
    names = [sensors.full_name(column.channel_name) for column in sheet.columns]
    if not sheet.has_header:
        mode = int(stated("mode", r"Mode\W+(\d{1,3})")) if epoch_s else 0
        known = ["axis1", *(n for n, bit in _MODE_BITS.items() if mode & bit)] if epoch_s else RAW
        if sheet.columns and (count := _leading_times(sheet)):
            known = [*("date", "time")[-count:], *known]
            renamed = [replace(sheet.columns[i], header=known[i]) for i in range(count)]
            sheet = replace(sheet, columns=[*renamed, *sheet.columns[count:]], has_header=True)
        names = [*known, *(f"column_{i + 1}" for i in range(len(known), len(names)))]
    time, time_parts = time_column(sheet, options, []) if sheet.has_header else (None, [])
    columns = [
        _named(column, name) if is_numeric(column) or _is_axis(column, name) else column
        for column, name in zip(sheet.columns, names, strict=False)
        if column not in time_parts
    ]
    columns = _without_zero_rows(columns, options, notes)
    if time is not None and len(sheet):
        times = read_times(time, options)
        return on_device_clock(replace(sheet, columns=columns), times, rate), options
    date = stated("date", r"Start Date\W+([^\s,;\"]+)")
    clock = stated("time", r"Start Time\W+([\d:]+(?: [AP]M)?)")
    start = Column("Start", text_array([f"{date} {clock}"]), lambda _: f"{file}, header")
    return replace(sheet, columns=columns, times=read_times(start, options), rate=rate), options


def _is_axis(column: Column, name: str) -> bool:
    """It must be read or refused, however its numbers are spelled."""
    return bool(re.fullmatch(r"axis\d|acc_[xyz]", name) and column.first_filled())


def _leading_times(sheet: Sheet) -> int:
    """How many columns of a file without names hold the date and time."""
    cells = ["".join(column.first_filled()) for column in sheet.columns[:2]]
    return next((i + 1 for i, cell in enumerate(cells) if ":" in cell), 0)


def _explain_agd(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    data = bytearray(file.read())
    data[18:20] = b"\1\1"  # in memory, SQLite cannot open a database that had a write-ahead log
    with parsing(file, _AGD), closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(data)
        database.execute("PRAGMA trusted_schema = OFF")
        tables = database.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'table'")
        if not {("data",), ("settings",)} <= set(tables):  # a view could run any query
            raise damaged(file, _AGD)
        query = "SELECT settingValue FROM settings WHERE lower(settingName) = 'epochlength'"
        rate = 1 / int(database.execute(query).fetchone()[0])
        rows = database.execute("SELECT * FROM data")
        names, pieces = [column[0] for column in rows.description], []
        while piece := rows.fetchmany(2**16):
            pieces.append((from_ticks([row[0] for row in piece]), np.array(piece, float)))
            limits.check_values(str(file), sum(values.size for _, values in pieces))
        micros, values = map(np.concatenate, zip(*pieces, strict=True))
        if rate < 0 or names[0].lower() != "datatimestamp":
            raise damaged(file, _AGD)
    columns = [
        _named(
            Column(name, pa.array(cells), lambda row: f"{file}, row {row + 1}"),
            headers.channel_name(name),
        )
        for name, cells in zip(names[1:], values.T[1:], strict=True)
    ]
    return on_device_clock(Sheet(str(file), columns), Times(micros, Clock.WALL), rate), options


FORMAT = table_format(
    "ActiGraph CSV", _explain, lambda _, top: bool(_FIRST_HEADER_LINE.search(top))
)
AGD = replace(
    table_format("ActiGraph AGD", _explain_agd, lambda *_: True),
    endings=(".agd",),
    signature=rb"SQLite format 3\0.*dataTimestamp",
    is_original=True,
)
