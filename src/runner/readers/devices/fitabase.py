"""Fitabase's heart rate: a column `Value` that only the file's name explains, month first."""

import re
from dataclasses import replace

from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables.delimited import read_delimited
from runner.readers.tables.device_table import column_of, has_headers, table_format, with_heart_rate
from runner.readers.tables.sheet import Sheet

_NAME = re.compile(r"heartrate_(seconds|\d+min)", re.IGNORECASE)
_OWN_TIME = re.compile(r"\d\d?/\d\d?/\d{4} \d\d?:\d\d:\d\d [AP]M")


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    sheet = read_delimited(file, options)
    # Any other spelling comes from a spreadsheet, and may be either way.
    if options.day_first is None and any(
        map(_OWN_TIME.match, column_of(sheet, "time").first_filled())
    ):
        options = replace(options, day_first=False)
    return with_heart_rate(sheet, column_of(sheet, "value")), options


FORMAT = table_format(
    "Fitabase",
    _explain,
    lambda file, top: bool(_NAME.search(file.stem)) and has_headers(top, "time", "value"),
)
