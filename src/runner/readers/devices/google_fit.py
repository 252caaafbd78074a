"""Google Fit's daily metrics: a mean heart rate each quarter of an hour, dated by file name."""

import re
from dataclasses import replace

from runner.core.errors import DataError
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.device_table import (
    column_of,
    has_headers,
    table_format,
    table_from,
    with_heart_rate,
)
from runner.readers.tables.sheet import NoSignalError, Sheet, text_array
from runner.readers.tables.time_cells import read_times, with_date

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _is_daily(_: InputFile, top: str) -> bool:
    """A day without heart rate lacks its columns, but its times still have this rare form."""
    by_clock = re.search(r"(?m)(^|[,;\t|])\W?\d\d:\d\d:\d\d([.,]\d+)?(Z|[-+]\d\d:\d\d)", top)
    return bool(by_clock) and has_headers(top, "starttime", "endtime")


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    sheet = table_from(file, options, r"start.?time")
    rates = [c for c in sheet.columns if headers.key(c.header) == "averageheartrate"]
    if not (rates and rates[0].first_filled()):
        raise NoSignalError(f"{file} has no heart rate.")
    if not (date := _DATE.search(file.stem)):
        raise DataError(
            f"{file} is from Google Fit, whose dates are only in the files' names. "
            "Put the date back into its name, as in 2024-05-01.csv."
        )
    clock = column_of(sheet, "start_time")
    days = replace(clock, header="date in the name", cells=text_array([date[0]] * len(sheet)))
    times = read_times(with_date(days, clock), options)
    return replace(with_heart_rate(sheet, rates[0]), times=times), options


FORMAT = table_format("Google Fit", _explain, _is_daily, is_export=True, is_summary=True)
