"""ActiLife's CSV: ten lines about the device, then counts per epoch or raw acceleration."""

import re
from dataclasses import replace

from runner.core.errors import DataError
from runner.readers import sensors
from runner.readers.encodings import ANY_TEXT
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.delimited import read_utf8
from runner.readers.tables.device_table import table_below, table_format, with_channels
from runner.readers.tables.sheet import Column, Sheet, text_array
from runner.readers.tables.signal_columns import is_numeric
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
    if sheet.has_header and time_column(sheet, options, [])[0] is not None:
        return _as_any_table(sheet), options
    epoch = stated("epoch", r"Epoch Period.*?(\d+:\d\d:\d\d)")
    epoch_s = sum(int(n) * size for n, size in zip(epoch.split(":"), (3600, 60, 1), strict=True))
    names = [sensors.full_name(column.channel_name) for column in sheet.columns]
    if not sheet.has_header:
        mode = int(stated("mode", r"Mode\W+(\d+)")) if epoch_s else 0
        known = ["axis1", *(n for n, bit in _MODE_BITS.items() if mode & bit)] if epoch_s else _RAW
        names = [*known, *(f"column_{i + 1}" for i in range(len(known), len(names)))]
    date = stated("date", r"Start Date\W+([^\s,;\"]+)")
    clock = stated("time", r"Start Time\W+([\d:]+(?: [AP]M)?)")
    start = Column("Start", text_array([f"{date} {clock}"]), lambda _: f"{file}, header")
    rate = 1 / epoch_s if epoch_s else float(stated("rate", r"at ([1-9]\d*) Hz"))
    columns = [
        replace(column, channel=name, unit=_unit(name), is_extra=name not in _USUAL)
        for column, name in zip(sheet.columns, names, strict=False)
    ]
    return replace(sheet, columns=columns, times=read_times(start, options), rate=rate), options


def _unit(channel: str) -> str:
    return "g" if channel in _RAW else "counts" if channel.startswith("axis") else ""


def _as_any_table(sheet: Sheet) -> Sheet:
    """With its own times, it gives the columns that have a signal's name, or else all numbers."""
    numeric = list(filter(is_numeric, sheet.columns))
    usual = [column for column in numeric if headers.is_signal(column.header)] or numeric
    return with_channels(
        sheet,
        lambda c: (
            replace(c, channel=c.channel_name, is_extra=c not in usual) if c in numeric else c
        ),
    )


FORMAT = table_format(
    "ActiGraph CSV", _explain, lambda _, top: "data file created by actigraph" in top.casefold()
)
