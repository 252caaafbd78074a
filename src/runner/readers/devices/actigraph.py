"""ActiLife's CSV: ten lines about the device, then counts per epoch or raw acceleration."""

import re
from dataclasses import replace

from runner.core.errors import DataError
from runner.readers import sensors
from runner.readers.encodings import ANY_TEXT
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables.delimited import read_utf8
from runner.readers.tables.device_table import table_below, table_format, with_channels
from runner.readers.tables.sheet import Column, Sheet, text_array
from runner.readers.tables.time_cells import read_times
from runner.readers.tables.time_columns import time_column

_HEADER_BYTES = 2**13
_LAST_HEADER_LINE = re.compile(rb'(?m)^[ "]*-{20,}[ ",;\t]*\n')
_MODE_BITS = {"axis2": 4, "axis3": 8, "steps": 1}
"""The columns that follow `axis1` in a file without names, if `Mode` has their bit."""
_RAW = ("acc_x", "acc_y", "acc_z")
_USUAL = ("axis1", "axis2", "axis3", "hr", *_RAW)


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    data = read_utf8(file, ANY_TEXT)
    if not (end := _LAST_HEADER_LINE.search(data, 0, _HEADER_BYTES)):
        raise DataError(f"{file} lacks the line of dashes that ends its header. Export it again.")
    about = data[: end.start()].decode()

    def stated(what: str, pattern: str) -> str:
        if not (match := re.search(pattern, about, re.IGNORECASE)):
            raise DataError(f"{file} does not state its {what} in its header. Export it again.")
        return match[1]

    if order := re.search(r"date format\W+([dMy])", about):
        options = replace(options, day_first=order[1] == "d")
    sheet = table_below(data, end.end(), file, options)
    hours, minutes, seconds = map(
        int, stated("epoch", r"Epoch Period.*?(\d+:\d\d:\d\d)").split(":")
    )
    epoch_s = (hours * 60 + minutes) * 60 + seconds
    if sheet.has_header and time_column(sheet, options, [])[0] is not None:
        return _with_names(sheet, [c.channel_name for c in sheet.columns], is_plain=True), options
    names = [sensors.full_name(column.channel_name) for column in sheet.columns]
    if not sheet.has_header:
        mode = int(stated("mode", r"Mode\W+(\d+)")) if epoch_s else 0
        known = ["axis1", *(n for n, bit in _MODE_BITS.items() if mode & bit)] if epoch_s else _RAW
        names = [*known, *(f"column_{i + 1}" for i in range(len(known), len(names)))]
    moment = (
        stated("date", r"Start Date\W+([^\s,;\"]+)")
        + " "
        + stated("time", r"Start Time\W+([\d:]+(?: [AP]M)?)")
    )
    start = read_times(Column("Start", text_array([moment]), lambda _: f"{file}, header"), options)
    rate = 1 / epoch_s if epoch_s else float(stated("rate", r"at ([1-9]\d*) Hz"))
    return replace(_with_names(sheet, names), times=start, rate=rate), options


def _with_names(sheet: Sheet, names: list[str], is_plain: bool = False) -> Sheet:
    """`is_plain`: a table with its own times, of which every measurement is a usual channel."""
    name_of = dict(zip(sheet.columns, names, strict=False))

    def named(column: Column) -> Column:
        name = name_of[column]
        if name in ("", "date", "time", "timestamp", "epoch") or not column.first_filled():
            return column
        unit = "g" if sensors.full_name(name) in _RAW else "counts" * name.startswith("axis")
        is_extra = not is_plain and name not in _USUAL
        return replace(column, channel=name, unit=unit, is_extra=is_extra)

    return with_channels(sheet, named)


FORMAT = table_format(
    "ActiGraph CSV", _explain, lambda _, top: "data file created by actigraph" in top.casefold()
)
