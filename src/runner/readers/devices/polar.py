"""Heart rate from a Polar Flow CSV: two summary lines, then samples with elapsed times."""

import re
from dataclasses import replace

import numpy as np

from runner.core.errors import DataError
from runner.readers.encodings import ANY_TEXT
from runner.readers.file_format import TEXT_ENDINGS, FileFormat, first_lines
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings, heart_rate
from runner.readers.tables.cells import numbers
from runner.readers.tables.delimited import parse_delimited, read_utf8
from runner.readers.tables.headers import channel_name
from runner.readers.tables.sheet import NoSignalError
from runner.readers.tables.time_cells import read_times, with_date
from runner.readers.times import NO_TIME

SAMPLE_HEADER = r"(?im)^(?=.*sample rate)(?=.*\btime\b)"
SUMMARY_HEADER = r"(?im)^(?=.*\bsport\b)(?=.*(\bdate\b|start time))"
_SETTING = "Polar Flow's layout"


def read_polar(file: InputFile, options: ReadOptions, notes: Notes | None = None) -> Readings:
    data = read_utf8(file, ANY_TEXT)
    match = re.search(SAMPLE_HEADER.encode(), data)
    summary, rest = data[: match.start() if match else 0], data[match.start() if match else 0 :]
    samples = parse_delimited(rest, str(file), [], first_line=summary.count(b"\n") + 1)
    found = [column for column in samples.columns if channel_name(column.header) == "hr"]
    if not found or np.isnan(rates := numbers(found[0], options, notes)).all():
        raise NoSignalError(f"{file} has no heart rate.")
    elapsed = read_times(samples.named("Time", _SETTING), replace(options, time_unit="s"))
    if elapsed.clock.is_dated:
        return heart_rate(str(file), rates, elapsed)
    about = parse_delimited(summary, str(file), [])
    column = with_date(about.named("Date", _SETTING), about.named("Start time", _SETTING))
    # Polar writes DD-MM-YYYY. Any other spelling comes from a spreadsheet, and may be either way.
    own_spelling = any(re.match(r"\d\d-\d\d-\d{4}", cell) for cell in column.first_filled())
    start = read_times(column, replace(options, day_first=True) if own_spelling else options)
    if not len(start) or start.micros[0] == NO_TIME:
        raise DataError(f"{file}, line 2: the session has no date or start time. Fill them in.")
    times = replace(elapsed, start=start[:1])
    return heart_rate(str(file), rates, times)


def _is_flow(_: InputFile, head: str) -> bool:
    return all(re.search(header, first_lines(head)) for header in (SUMMARY_HEADER, SAMPLE_HEADER))


FLOW = FileFormat(
    name="Polar Flow",
    endings=TEXT_ENDINGS,
    read=lambda *given: [read_polar(*given)],
    recognizes=_is_flow,
)
