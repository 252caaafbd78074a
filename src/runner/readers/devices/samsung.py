"""Heart rate from a Samsung Health export: times in UTC, with the offset in another column."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, with_columns
from runner.readers.readings import Notes
from runner.readers.tables.device_table import column_of, table_format, table_from, with_heart_rate
from runner.readers.tables.sheet import Column, NoSignalError, Sheet, as_mask
from runner.readers.tables.time_cells import read_offsets, read_times
from runner.readers.times import Clock, Times

_OF_HEART_RATE = re.compile(rb"com\.samsung\.s?health\.(tracker\.)?heart_rate\b")


def _column(sheet: Sheet, name: str) -> Column:
    return column_of(sheet, name, f"(com_samsung_health_heart_rate_)?{name}")


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    if not _OF_HEART_RATE.search(file.head().replace(b"\0", b"").lower()):
        raise NoSignalError(f"{file} is from Samsung Health, but not its heart rate.")
    sheet = table_from(file, options, "start_time")
    times = read_times(_column(sheet, "start_time"), replace(options, time_unit=None))
    zones = _column(sheet, "time_offset")
    if times.clock.is_dated and np.all(as_mask(pc.not_equal(zones.cells, ""))):
        times = Times(times.micros, Clock.OFFSET, read_offsets(zones))
    elif times.clock.is_dated:
        times = Times(times.micros, Clock.UTC)
    sheet = with_heart_rate(sheet, rates := _column(sheet, "heart_rate"))
    kept = [column for column in sheet.columns if column.header == rates.header]
    return replace(sheet, columns=kept, times=times), with_columns(options, time=None)


FORMAT = table_format(
    "Samsung Health",
    _explain,
    lambda _, top: bool(re.search(r"(?im)(^\W*|\.start_time\b.*)com\.samsung\.s?health\.", top)),
    is_export=True,
)
