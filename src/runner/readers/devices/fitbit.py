"""Heart rate from the JSON files of a Fitbit Takeout. Its CSV files are ordinary tables."""

import json
import re
from dataclasses import replace
from functools import partial
from typing import Any

from runner.core.errors import DataError
from runner.readers.encodings import ANY_TEXT, to_utf8
from runner.readers.file_format import TEXT_ENDINGS, FileFormat, first_lines
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings, heart_rate
from runner.readers.tables.cells import numbers
from runner.readers.tables.sheet import Column, NoSignalError, text_array
from runner.readers.tables.table_files import read_tables
from runner.readers.tables.time_cells import read_times
from runner.readers.times import known_as_utc

DAILY_FILE = re.compile(r"heart_rate[-_]\d{4}-\d\d-\d\d.*", re.IGNORECASE)


def read_fitbit_json(file: InputFile, options: ReadOptions, notes: Notes | None = None) -> Readings:
    try:
        entries = json.loads(to_utf8(file.read(), str(file), ANY_TEXT))
    except json.JSONDecodeError as error:
        raise DataError(
            f"{file}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Export it again."
        ) from error
    except (RecursionError, ValueError) as error:
        raise file.unreadable(error) from error
    if entries == []:
        raise NoSignalError(f"{file} has no heart-rate entries.")
    if not isinstance(entries, list):
        raise DataError(f"{file} is not a list of entries with dateTime and value.bpm.")
    stamps, rates = zip(*(_entry(entry, i, file) for i, entry in enumerate(entries)), strict=True)

    def column(header: str, cells: tuple[str, ...]) -> Column:
        return Column(header, text_array(cells), lambda row: f"{file}, entry {row + 1}")

    fixed = replace(options, day_first=False, decimal=None, time_unit=None)
    times = known_as_utc(read_times(column("dateTime", stamps), fixed))
    return heart_rate(str(file), numbers(column("value.bpm", rates), fixed, notes), times)


def _entry(entry: Any, index: int, file: InputFile) -> tuple[str, str]:
    if entry is None:
        return "", ""
    try:
        value = entry["value"]
        return str(entry["dateTime"]), "" if value is None else str(value.get("bpm"))
    except (KeyError, TypeError, AttributeError):
        raise DataError(
            f"{file}, entry {index + 1}: expected dateTime and value.bpm, as in Fitbit's "
            "heart_rate files. Mend or remove the entry."
        ) from None


def _is_json(file: InputFile, head: str) -> bool:
    return bool(DAILY_FILE.fullmatch(file.stem)) or ('"bpm"' in head and "dateTime" in head)


def _is_csv(file: InputFile, head: str) -> bool:
    """The file of daily resting rates has the same header, so the name has to tell."""
    return bool(DAILY_FILE.fullmatch(file.stem)) and "beats per minute" in first_lines(head).lower()


JSON = FileFormat(
    name="Fitbit",
    endings=(".json",),
    read=lambda *given: [read_fitbit_json(*given)],
    recognizes=_is_json,
    is_export=True,
)
CSV = FileFormat(
    name="Fitbit",
    endings=TEXT_ENDINGS,
    read=partial(read_tables, any_numbers=False),
    recognizes=_is_csv,
    is_export=True,
    chooses_signals=True,
)
