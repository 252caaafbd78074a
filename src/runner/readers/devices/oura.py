"""Oura's heart rate: times in UTC, and a column `source` that holds the wearer's state."""

import re

from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, with_columns
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.delimited import read_delimited
from runner.readers.tables.device_table import column_of, table_format, with_heart_rate
from runner.readers.tables.sheet import Sheet

_HEADER_WORDS = {"timestamp", "bpm", "source", "unix", "producer", "quality", "restorative"}
_STATE = re.compile(r"(?i)\b(awake|rest|sleep|session|live|workout)\b")


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    sheet = read_delimited(file, options)
    settings = with_columns(options, source=options.columns.source or False)
    return with_heart_rate(sheet, column_of(sheet, "bpm")), settings


def _is_oura(_: InputFile, top: str) -> bool:
    names = set(headers.tokens(top.partition("\n")[0]))
    return {"timestamp", "bpm", "source"} <= names <= _HEADER_WORDS and bool(_STATE.search(top))


FORMAT = table_format("Oura", _explain, _is_oura, is_export=True)
