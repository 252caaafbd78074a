"""Times that are written as numbers: elapsed, Unix times, or counts of days."""

import re

import numpy as np

from runner.readers.options import ReadOptions
from runner.readers.tables import headers
from runner.readers.tables.cells import numbers
from runner.readers.tables.sheet import Column
from runner.readers.times import NO_TIME, SECOND, Clock, Times, typical_step

_MICROS = {"ns": 1e-3, "us": 1.0, "ms": 1e3, "s": 1e6, "min": 6e7, "h": 3.6e9, "d": 8.64e10}
_UNIX_SECONDS = (5e8, 5e9)  # 1985 to 2128
_EXCEL_DAYS, _EXCEL_1970 = (30_000, 70_000), 25_569
_DAY_NUMBERS_OF_1970 = {"excel": _EXCEL_1970, "matlab": 719_529, "julian": 2_440_587.5}
_DAYS_SINCE_1970 = (_EXCEL_DAYS[0] - _EXCEL_1970, _EXCEL_DAYS[1] - _EXCEL_1970)
_ROUND_PERIODS_S = (60, 120, 180, 300, 600, 900, 1800, 3600)


def numeric_times(column: Column, options: ReadOptions, of_samples: bool) -> Times:
    values = numbers(column, options)
    known = np.isfinite(values)
    middle = float(np.median(values[known])) if known.any() else 0.0
    unit = headers.time_unit(column.header) or options.time_unit
    if of_samples and options.time_unit:
        unit = options.time_unit
    unix = [u for u in ("s", "ms", "us", "ns") if _is_unix(middle * _MICROS[u] / SECOND)]
    # The setting may be meant for the other table: the labels' or the signal's.
    if unix and (unit in (None, "min", "h", "d") or not of_samples):
        unit = unix[0]
    unit = unit or _unstated_unit(column, values[known], options, of_samples)
    if of_samples or not (unix or headers.time_unit(column.header)):
        spelled = {"sample": None, "matlab": "d", "julian": "d"}
        column.spelling["time_unit"] = spelled.get(unit, unit)
    if unit == "d":
        unit = _day_numbers(middle) or unit
    if unit in _DAY_NUMBERS_OF_1970:
        seconds = (values - _DAY_NUMBERS_OF_1970[unit]) * 86_400
        whole = np.nanmax(np.abs(seconds - seconds.round()), initial=0) < 0.05
        micros, clock = seconds.round(0 if whole else 3) * SECOND, Clock.WALL
    else:
        scale = SECOND / options.rate if unit == "sample" and options.rate else _MICROS[unit]
        micros, clock = values * scale, Clock.UTC if unit in unix else Clock.ELAPSED
    if (far := known & (np.abs(micros) > 2.5e17)).any():
        raise column.error(int(np.argmax(far)), "is too large for a time. Mend or empty the cell.")
    return Times(np.where(known, np.rint(micros), NO_TIME).astype(np.int64), clock)


def seconds_per_unit(unit: str) -> float:
    return _MICROS["d" if unit in _DAY_NUMBERS_OF_1970 else unit] / SECOND


def _is_unix(seconds: float) -> bool:
    return _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]


def _day_numbers(value: float) -> str | None:
    """Whose count of days makes this number a date of our time."""
    low, high = _DAYS_SINCE_1970
    return next(
        (name for name, day in _DAY_NUMBERS_OF_1970.items() if low < value - day < high), None
    )


def _unstated_unit(column: Column, values: np.ndarray, options: ReadOptions, regular: bool) -> str:
    """Seconds, unless the numbers themselves show otherwise."""
    step = typical_step(values[:100_000])
    calendar = _day_numbers(float(np.median(values))) if len(values) else None
    if calendar and _counts_days(column, values, step, regular):
        return calendar
    if not regular or np.isnan(step):
        return "s"
    if _is_clock_without_colons(values[:100_000]):
        raise column.doubt(
            0, "starts times that jump from 59 to 00, like a clock without its colons. Write them "
            "like 14:05:00, or set dataset.time_unit=s if they are seconds.",
        )  # fmt: skip
    if step == 1 and (options.rate or 0) > 1.25:
        return "sample"
    for unit in ("s", "ms", "us", "ns"):
        if options.rate and np.isclose(step * _MICROS[unit], SECOND / options.rate, rtol=0.25):
            return unit
    if step >= 100 and step not in _ROUND_PERIODS_S:
        raise column.doubt(
            0, f"starts times that are {step:g} apart, in no stated unit. "
            "Set dataset.time_unit to s, ms, us or ns.",
        )  # fmt: skip
    return "s"


def _counts_days(column: Column, values: np.ndarray, step: float, regular: bool) -> bool:
    if step * 86_400 < 31 or np.isclose(step * 86_400, _ROUND_PERIODS_S, rtol=0.003).any():
        return True
    is_date = step % 1 == 0 and headers.key(column.header) in headers.USUAL_NAMES["date"]
    return is_date or bool(not regular and (values != values.round(3)).any())


def _is_clock_without_colons(values: np.ndarray) -> bool:
    """As 140559, 140600: the gaps between such numbers close when they are read as HHMMSS."""
    hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    if values.min() < 0 or hours.max() > 23 or max(minutes.max(), seconds.max()) >= 60:
        return False
    by_clock = (hours * 60 + minutes) * 60 + seconds
    written, read = np.diff(values), np.diff(by_clock)
    gaps = written > written[written > 0].min(initial=np.inf) + 39  # a new minute adds 40
    closed = gaps & (read < written) & (read <= 1.5 * typical_step(by_clock))
    return bool(closed.sum() >= max(2, gaps.sum() / 2))


def numbered_date(text: str) -> str:
    """Empty if the text is no such number."""
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text):
        return f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if re.fullmatch(r"[0-9]{5}", text) and _EXCEL_DAYS[0] < int(text) < _EXCEL_DAYS[1]:
        return str(np.datetime64(int(text) - _EXCEL_1970, "D"))
    return ""
