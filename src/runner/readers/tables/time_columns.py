"""Find a table's times, and tell them from counters and from times in an unknown unit."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from runner.core.errors import DataError
from runner.readers import sensors
from runner.readers.options import ReadOptions, listed
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.cells import cast_or_none
from runner.readers.tables.sheet import Column, Sheet
from runner.readers.tables.time_cells import is_date, is_time_of_day, read_times, with_date
from runner.readers.times import (
    NO_TIME,
    SECOND,
    Clock,
    Times,
    known_as_utc,
    show_time,
    typical_step,
)

_DATE_AND_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}[ T]\d\d?:\d\d")
_COUNTER = re.compile("sample|seq|count|packet|index|frame")
_SETTING = "dataset.columns.time"
_LONGEST_DOUBTFUL_STEP = 60
"""A fast sensor with rows 20 apart is more likely timed in milliseconds. Rows 60 apart are the
minutes of a summary."""
_STEP_ROWS = 10_000
_YEARS_OF_WEARABLES = range(2005, 2040)


def time_column(
    sheet: Sheet, options: ReadOptions, taken: Sequence[Column]
) -> tuple[Column | None, list[Column]]:
    """The times, and the one or two columns they come from."""
    if options.columns.time is False:
        return None, []
    parts = [sheet.named(name, _SETTING) for name in listed(options.columns.time)]
    if len(parts) > 2:
        raise DataError(f"{_SETTING} takes one column, or a date and a time of day.")
    if len(parts) == 2:
        return with_date(*parts), parts
    free = [column for column in sheet.columns if column not in taken]
    time = parts[0] if parts else sheet.find("time", None, _SETTING, taken) or _by_content(free)
    if time is None:
        return None, []
    others = [column for column in free if column is not time]
    if is_time_of_day(time):
        date = sheet.find("date", None, _SETTING, [*taken, time])
        date = date or _only([column for column in others if _is_written_date(column)])
        if date is not None and is_date(date):
            return with_date(date, time), [date, time]
    elif not parts and is_date(time) and (clock := _only(list(filter(is_time_of_day, others)))):
        return with_date(time, clock), [time, clock]
    return time, [time]


def counter_column(sheet: Sheet, options: ReadOptions, free: Sequence[Column]) -> Column | None:
    """The column that rises by one with nearly every row."""
    if options.columns.counter is False or listed(options.columns.counter):
        return sheet.find("counter", options.columns.counter, "dataset.columns.counter")
    for column in (column for column in free if _COUNTER.search(column.channel_name)):
        counts = cast_or_none(column.cells, pa.float64()) if len(sheet) > 2 else None
        if counts is not None and not counts.null_count and np.median(np.diff(counts)) == 1:
            return column
    return None


def _only(columns: list[Column]) -> Column | None:
    return columns[0] if len(columns) == 1 else None


def _is_written_date(column: Column) -> bool:
    """Under a header that is not known, only a date that moves with the rows can be trusted."""
    about_a_person = re.search("birth|dob|geb|naiss|nacim", column.header.casefold())
    return is_date(column) and not column.first_filled()[0].isdecimal() and not about_a_person


def _by_content(columns: list[Column]) -> Column | None:
    dates = [c for c in columns if any(map(_DATE_AND_TIME.match, c.first_filled()))]
    starts = [c for c in dates if headers.key(c.header) in headers.USUAL_NAMES["start"]]
    if dates or not any(map(_is_written_date, columns)):
        return _only(starts or dates)
    return _only([c for c in columns if is_time_of_day(c) and len(c.cells[:200].unique()) > 1])


def sample_times(
    sheet: Sheet, time: Column, channels: Sequence[str], options: ReadOptions, notes: Notes
) -> Times:
    """A time per row. A column that counts samples needs a rate, and is never taken as seconds."""
    stated = sheet.rate is not None and options.time_unit is None
    if stated and sheet.rate and (counts := _counts(time, options)) is not None:
        time.spelling["time_unit"] = None
        micros = np.where(counts == NO_TIME, NO_TIME, np.rint(counts / sheet.rate))
        return Times(micros.astype(np.int64), Clock.ELAPSED)
    times = read_times(time, options, rate=sheet.rate)
    if headers.says_utc(time.header):
        times = known_as_utc(times)
    if _is_bare(time, times) and not options.time_unit:
        _doubt_seconds(time, times, channels, sheet.rate or options.rate, notes)
    elif not (options.time_unit or headers.time_unit(time.header)):
        _doubt_unix_time(time, times, channels)
    return times


def _is_bare(time: Column, times: Times) -> bool:
    """Plain numbers, in no stated unit."""
    return times.clock is Clock.ELAPSED and not (time.is_duration or headers.time_unit(time.header))


def _counts(time: Column, options: ReadOptions) -> np.ndarray | None:
    """A counter's values in millionths; None for any other column."""
    if not all(cell.isdecimal() for cell in time.first_filled(5)) or headers.time_unit(time.header):
        return None
    head = [int(cell) for cell in time.first_filled(_STEP_ROWS) if cell.isdecimal()]
    if typical_step(np.array(head, float)) != 1 or len(set(head)) < len(head) / 2:
        return None
    times = read_times(time, ReadOptions(time_unit="s", decimal=options.decimal))
    return times.micros if times.clock is Clock.ELAPSED else None


def _doubt_seconds(
    time: Column, times: Times, channels: Sequence[str], rate: float | None, notes: Notes
) -> None:
    micros = times.micros[:_STEP_ROWS]
    step = typical_step(micros[micros != NO_TIME]) / SECOND
    is_fast, has_heart_rate = any(map(sensors.is_fast, channels)), "hr" in channels
    # A spreadsheet holds a time of day as a fraction of a day.
    if (is_fast or has_heart_rate) and not rate and step < 1e-3 and times.micros.max() <= SECOND:
        raise time.doubt(
            0, "starts times that all lie within one second, or one day. "
            "Set dataset.time_unit to s or d.",
        )  # fmt: skip
    is_explained = rate and (step == 1 or rate * step < 1.25)
    if is_explained or not 1 <= step < _LONGEST_DOUBTFUL_STEP:
        return
    fix = "Set dataset.time_unit to s or ms"
    if step == 1:
        fix = "If it counts samples, set dataset.rate; if seconds, dataset.time_unit=s"
    if is_fast and not has_heart_rate:
        raise time.doubt(0, f"starts times that are {step:g} apart, in no stated unit. {fix}.")
    if is_fast or not any(map(sensors.is_sensor, channels)):
        notes.warn(
            f"Times that are {step:g} apart, in no stated unit, are taken as seconds. {fix}."
        )


def _doubt_unix_time(time: Column, times: Times, channels: Sequence[str]) -> None:
    """A phone's nanoseconds since it was switched on can pass for Unix time in another unit."""
    micros = times.micros[:_STEP_ROWS]
    micros = micros[micros != NO_TIME]
    is_number = all(cell.isdecimal() for cell in time.first_filled())
    if not (is_number and times.clock is Clock.UTC and any(map(sensors.is_fast, channels))):
        return
    if typical_step(micros) >= SECOND:
        year = show_time(int(np.median(micros)))[:4]
        if int(year) not in _YEARS_OF_WEARABLES:
            raise time.doubt(
                0,
                f"would be a Unix time in {year}, but may be the device's own clock. "
                "Set dataset.time_unit to its unit: s, ms, us or ns.",
            )
