"""Withings' raw tables: a start, then lists of durations in seconds and of values."""

import re
from dataclasses import replace

import numpy as np

from runner.readers import sensors
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.cells import numbers, unlisted, without_codes
from runner.readers.tables.device_table import column_of, has_headers, table_format, table_from
from runner.readers.tables.sheet import NoSignalError, Sheet
from runner.readers.tables.time_cells import read_times
from runner.readers.times import DAY, NO_TIME, SECOND


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    # Only the name, such as raw_tracker_hr, says what the values are.
    words = headers.tokens(file.stem)
    is_original = words[:1] == ["raw"] and len(words) > 2
    channel = sensors.sensor_in(file.stem) or "value"
    if is_original:
        channel = "hr" if words[-1] == "hr" else sensors.full_name("_".join(words[2:]))
    is_extra = is_original and channel != "hr"
    if is_extra and not (options.asked_signals or options.expected_channels):
        raise NoSignalError(f"{file} is read only with dataset.columns.signals={channel}.")
    sheet = table_from(file, options, "duration")
    if not len(sheet):
        raise NoSignalError(f"{file} has no rows of data.")
    durations, rows = unlisted(column_of(sheet, "duration"))
    values, rows_of_values = unlisted(column_of(sheet, "value"))
    if (unequal := np.bincount(rows) != np.bincount(rows_of_values)).any():
        problem = "does not have a duration for each value. Mend the line."
        raise column_of(sheet, "value").error(int(np.argmax(unequal)), problem)
    seconds = np.nan_to_num(numbers(durations, without_codes(options))).clip(0, DAY / SECOND)
    before = np.cumsum(seconds) - seconds
    into_row = np.rint((before - before[np.searchsorted(rows, rows)]) * SECOND).astype(np.int64)
    times = read_times(column_of(sheet, "start"), replace(options, time_unit=None))[rows]
    times = replace(
        times, micros=np.where(times.micros == NO_TIME, NO_TIME, times.micros + into_row)
    )
    columns = [replace(values, channel=channel, is_extra=is_extra)]
    return replace(sheet, columns=columns, times=times), options


def _is_raw(_: InputFile, top: str) -> bool:
    return has_headers(top, "start", "duration", "value") and bool(re.search(r"\[-?\d", top))


FORMAT = table_format("Withings", _explain, _is_raw, is_export=True)
