"""Read a column of times: dates in any usual spelling, times of day, or numbers."""

import datetime
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runner.readers.options import ReadOptions
from runner.readers.tables.cells import cast_or_none, without_codes, without_missing
from runner.readers.tables.sheet import Column, as_mask, text_array
from runner.readers.tables.time_numbers import numbered_date, numeric_times
from runner.readers.times import DAY, HOUR, NO_TIME, SECOND, Clock, Times

_NUMBER = re.compile(r"[-+]?[\d\s]*([.,]\d*)?([eE][-+]?\d+)?|\d+(,\d{3})+(\.\d+)?|[\d.]+,\d+")
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[T_ ]?(\d\d)(\d\d)(\d\d)([.,]\d+)?( ?Z| ?[-+]\d{4})?$"
_STAMP = (
    r"(?i)^(?:(?P<days>\d+) days?,? |(?P<date>[^:]*?)(?:,? +|T|_))??"
    r"(?P<clock>\d{1,4}:\d\d(?::\d\d)?)(?:[.,:](?P<fraction>\d+))? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?"
    r"(?: ?\[.*\]|(?P<place> ?\(.*\)| [a-z]{3,5}| [a-z]+/[a-z_/-]+))?$"
)
_MIDNIGHT = re.compile(r"[ T]00:00:00(\.0+)?$")
_WRITTEN_DATE = re.compile(r"(?=.*\d)(?:\w+[-/., ]+){2,3}\w+\.?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NOT_A_TIME = "is not a date or time. Write it like 2024-03-31 14:05:00, or empty the cell."


def read_times(
    column: Column, options: ReadOptions, of_samples: bool = True, rate: float | None = None
) -> Times:
    """`of_samples` is false for a labels table, where the steps say nothing about the unit.

    `rate` is the one that the file states, if any.
    """
    options = replace(without_codes(options), rate=rate or options.rate)
    if column.is_duration:
        return Times(_micros(column.cells.cast(pa.duration("us"), safe=False)), Clock.ELAPSED)
    if pa.types.is_timestamp(column.cells.type):
        return _typed(column.cells)
    if not column.is_text:
        return numeric_times(column, options, of_samples)
    cells = without_missing(column, options)
    sample = cells.drop_null()[:25].to_pylist()
    if sample and re.match(_COMPACT, sample[0]):
        cells = pc.replace_substring_regex(cells, _COMPACT, r"\1-\2-\3 \4:\5:\6\7\8")
    elif 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in sample) >= len(sample):
        return numeric_times(column, options, of_samples)
    if (iso := cast_or_none(cells, pa.timestamp("us"))) is not None:
        return _of_24_hours(Times(_micros(iso), Clock.WALL), column)
    if (iso := cast_or_none(cells, pa.timestamp("us", "UTC"))) is not None:
        offsets = _each(pc.utf8_slice_codeunits(cells.fill_null(""), -6), _offset, column)
        return _absolute(_micros(iso), offsets)
    return _of_24_hours(_written(column, cells, options), column)


def read_offsets(column: Column) -> np.ndarray:
    """Cells such as `UTC+0200`."""
    is_offset = pc.match_substring_regex(column.cells, r"^(UTC|GMT)?([-+]\d\d?:?(\d\d)?)?$")
    if (bad := ~as_mask(is_offset)).any():
        raise column.error(int(np.argmax(bad)), "is not an offset such as UTC+0200. Mend it.")
    return _each(column.cells, _offset, column)


def is_time_of_day(column: Column) -> bool:
    if column.is_duration:
        return False
    return any(re.match(r"\d\d?:\d\d", cell) for cell in column.first_filled(5))


def is_date(column: Column) -> bool:
    """Dates without a time of day: written out, as 20240513, or as a spreadsheet's day number."""
    found = [_MIDNIGHT.sub("", cell) for cell in column.first_filled(5)]
    if found and all(cell.isdecimal() for cell in found):
        return all(map(numbered_date, found))
    return bool(found) and all(_WRITTEN_DATE.fullmatch(cell) for cell in found)


def with_date(date: Column, time: Column) -> Column:
    """One column of a date column and a time-of-day column."""
    days = pc.replace_substring_regex(text_array(date.cells), _MIDNIGHT.pattern, "")
    if any(map(numbered_date, replace(date, cells=days).first_filled())):
        encoded = days.dictionary_encode()
        written = [numbered_date(text) or text for text in encoded.dictionary.to_pylist()]
        days = text_array(written).take(encoded.indices)
    clock = text_array(time.cells)
    joined = pc.if_else(pc.or_(pc.equal(days, ""), pc.equal(clock, "")), "", _joined(days, clock))
    return replace(time, header=f"{date.header} + {time.header}", cells=text_array(joined))


def _joined(date: pa.Array, clock: pa.Array | pa.Scalar) -> pa.Array:
    return pc.binary_join_element_wise(date, clock, pa.scalar(" ", pa.large_string()))


def _micros(cells: pa.Array) -> np.ndarray:
    return np.array(cells.cast(pa.int64()).fill_null(NO_TIME).to_numpy())


def _absolute(micros: np.ndarray, offsets: np.ndarray) -> Times:
    return Times(micros, Clock.OFFSET, offsets) if offsets.any() else Times(micros, Clock.UTC)


def _typed(cells: pa.Array) -> Times:
    cells = cells.cast(pa.timestamp("us", cells.type.tz), safe=False)
    micros = _micros(cells)
    if cells.type.tz is None:
        return Times(micros, Clock.WALL)
    return _absolute(micros, _micros(pc.local_timestamp(cells)) - micros)


def _each(cells: pa.Array, parse: Callable[[str], int], column: Column) -> np.ndarray:
    """Parse each distinct text once; empty text gives 0."""
    encoded = cells.fill_null("").dictionary_encode()
    parsed = []
    for i, text in enumerate(encoded.dictionary.to_pylist()):
        try:
            parsed.append(parse(text) if text else 0)
        except (ValueError, OverflowError):
            raise column.error(pc.index(encoded.indices, i).as_py(), _NOT_A_TIME) from None
    return np.asarray(np.array(parsed, dtype=np.int64)[encoded.indices.to_numpy()])


def _written(column: Column, cells: pa.Array, options: ReadOptions) -> Times:
    known = as_mask(cells.is_valid())
    cells = pc.replace_substring(pc.replace_substring(cells, "\u202f", " "), "\xa0", " ")
    # Spreadsheets leave the time off at midnight.
    midnight = _joined(cells, pa.scalar("0:00:00", pa.large_string()))
    parts = pc.extract_regex(pc.if_else(pc.match_substring(cells, ":"), cells, midnight), _STAMP)
    if (bad := known & ~as_mask(parts.is_valid())).any():
        raise column.error(int(np.argmax(bad)), _NOT_A_TIME)
    days, date, clock, fraction, half, zone, place = (p.fill_null("") for p in parts.flatten())
    if (bad := as_mask(pc.and_(pc.not_equal(place, ""), pc.equal(zone, "")))).any():
        raise column.error(
            int(np.argmax(bad)),
            "names a zone, but gives no UTC offset. Remove the name, and set dataset.timezone.",
        )
    dated, zoned = as_mask(pc.not_equal(date, "")), as_mask(pc.not_equal(zone, ""))
    if dated.any() and (bad := known & ~dated).any():
        raise column.error(int(np.argmax(bad)), "has no date, but other rows do. Add it.")

    micros = _each(clock, _clock, column)
    halves = _each(half, lambda text: 1 if text[0] in "aA" else 2, column)
    short = known & as_mask(pc.equal(pc.count_substring(clock, ":"), 1)) & (halves == 0)
    if not dated.any() and short.any() and _is_minutes(column, short, fraction, micros, options):
        micros = np.where(short, micros // 60, micros)
    if dated.any() and (bad := micros > DAY).any():
        raise column.error(int(np.argmax(bad)), _NOT_A_TIME)
    micros = np.where(halves > 0, micros % (12 * HOUR) + (halves - 1) * 12 * HOUR, micros)
    micros += _fractions(fraction, micros) + _each(days, int, column) * DAY
    if not dated.any():
        return Times(np.where(known, micros, NO_TIME), Clock.TIME_OF_DAY)

    if options.day_first is None and _has_short_year_first(date):
        date = pc.replace_substring_regex(date, r"^(\d\d)\b", r"20\1")
        column.spelling["day_first"] = None
    day_first = _is_day_first(column, date, options)
    micros += _each(date, lambda text: _days(text, day_first), column) * DAY
    if not zoned.any():
        return Times(np.where(known, micros, NO_TIME), Clock.WALL)
    if (bad := known & ~zoned).any():
        raise column.error(int(np.argmax(bad)), "has no UTC offset, but other rows do. Add it.")
    offsets = _each(zone, _offset, column)
    return _absolute(np.where(known, micros - offsets, NO_TIME), offsets)


def _of_24_hours(times: Times, column: Column) -> Times:
    """Refuse a step from 12:59 to 1:00, where the series would be sorted or cut wrongly."""
    rows = np.flatnonzero(times.micros != NO_TIME)
    steps = np.diff(times.micros[rows])
    if times.clock not in (Clock.WALL, Clock.TIME_OF_DAY) or not (steps <= -11 * HOUR).any():
        return times
    hours = times.micros[rows] % DAY // HOUR
    if hours.min() < 1 or hours.max() > 12:
        return times
    usual = min(float(np.median(np.abs(steps))), HOUR / 2)
    if (wraps := (hours[:-1] == 12) & (np.abs(steps + 12 * HOUR) <= 2 * usual)).any():
        raise column.error(
            int(rows[1:][wraps][0]),
            "follows 12 o'clock, so this is a 12-hour clock without AM or PM. Add them, or save "
            "the times with 24 hours.",
        )
    return times


def _fractions(digits: pa.Array, whole: np.ndarray) -> np.ndarray:
    """In microseconds. Loggers that write 20 ms as `.20` give themselves away by the order."""

    def as_decimals(text: pa.Array) -> np.ndarray:
        padded = pc.utf8_rpad(pc.utf8_slice_codeunits(text, 0, 6), 6, "0")
        return np.asarray(padded.cast(pa.int64()).to_numpy())

    def steps_back(fractions: np.ndarray) -> int:
        return int(((np.diff(fractions) < 0) & (np.diff(whole) == 0)).sum())

    written, lengths = as_decimals(digits), pc.utf8_length(digits).to_numpy()
    if lengths.max(initial=0) != 3 or lengths.min() == 3 or not steps_back(written):
        return written
    counted = as_decimals(pc.utf8_lpad(digits, 3, "0"))
    return written if steps_back(counted) else counted


def _is_minutes(
    column: Column, short: np.ndarray, fraction: pa.Array, micros: np.ndarray, options: ReadOptions
) -> bool:
    """Whether 12:30 is minutes and seconds, rather than hours and minutes."""
    if options.time_unit in ("s", "min"):
        return options.time_unit == "s"
    with_hours = as_mask(pc.match_substring_regex(column.cells, ":.*:"))
    if with_hours.any():
        return not _are_times_of_day(micros[short], micros[with_hours])
    if as_mask(pc.not_equal(fraction, "")).any() or micros.max() > DAY:
        return True
    raise column.doubt(
        int(np.argmax(short)),
        "may be hours:minutes or minutes:seconds. "
        "Set dataset.time_unit=min for the first, or dataset.time_unit=s for the second.",
    )


def _are_times_of_day(short: np.ndarray, full: np.ndarray) -> bool:
    """10:05 beside 10:02:30 has lost its seconds, whereas 59:58 beside 1:00:02 is a stopwatch's."""
    if full.min() < 3 * HOUR or short.max() > DAY:
        return False
    return bool(full.min() - 2 * HOUR <= np.median(short) <= full.max() + 2 * HOUR)


def _clock(text: str) -> int:
    hours, minutes, seconds = map(int, f"{text}:0".split(":")[:3])
    if minutes > 59 or seconds > 60:
        raise ValueError(text)
    return ((hours * 60 + minutes) * 60 + seconds) * SECOND


def _offset(text: str) -> int:
    if not (match := re.search(r"([-+])(\d\d?):?(\d\d)?$", text)):
        return 0
    return int(f"{match[1]}1") * (int(match[2]) * 60 + int(match[3] or 0)) * 60 * SECOND


def _has_short_year_first(dates: pa.Array) -> bool:
    """24-03-12 and 24-03-13 are a day apart, and not a year."""
    texts = filter(None, dates.unique().to_pylist())
    found = [re.fullmatch(r"(\d\d)[-/.](\d\d)[-/.](\d\d)", text) for text in texts]
    figures = {tuple(map(int, match.groups())) for match in found if match}
    if not figures or not all(found):
        return False
    firsts, middles, lasts = map(set, zip(*figures, strict=True))
    follows = any((first, middle, last + 1) in figures for first, middle, last in figures)
    return follows and len(firsts) < len(lasts) and max(middles) <= 12


def _is_day_first(column: Column, dates: pa.Array, options: ReadOptions) -> bool:
    if options.day_first is not None:
        return options.day_first
    doubtful = None
    for text in dates.unique().to_pylist():
        if match := re.fullmatch(r"(\d\d?)([-/. ]) ?(\d\d?)[-/. ] ?(\d\d|\d{4})\.?", text):
            first, second = int(match[1]), int(match[3])
            if max(first, second) > 12 or match[2] == ".":
                return bool(column.spelling.setdefault("day_first", second <= 12))
            if first != second:
                doubtful = doubtful or text
    if doubtful:
        raise column.doubt(
            pc.index(dates, doubtful).as_py(),
            "may have the day or the month first. Set dataset.day_first=true or false.",
        )
    return True


def _days(text: str, day_first: bool) -> int:
    """Days since 1970."""
    figures = re.findall(r"\d+", text)
    words = [word[:3] for word in re.findall("[a-z]{3,}", text.lower())]
    if months := [word for word in words if word in _MONTHS]:
        month = str(_MONTHS.index(months[0]) + 1)
        day, year = figures[::-1] if figures and len(figures[0]) == 4 else figures
    elif figures and len(figures[0]) == 4:
        year, month, day = figures
    else:
        day, month, year = figures
        day, month = (day, month) if day_first else (month, day)
    century = 0 if len(year) > 2 else 2000 if int(year) < 69 else 1900
    date = datetime.date(century + int(year), int(month), int(day))
    return (date - datetime.date(1970, 1, 1)).days
