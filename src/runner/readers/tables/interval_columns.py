"""Find a column of beat intervals (RR or IBI), in ms or s, and tell it from a sampled signal."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runner.core.errors import DataError
from runner.readers import sensors
from runner.readers.options import ReadOptions, listed, with_columns
from runner.readers.readings import Notes, Readings
from runner.readers.tables import cells
from runner.readers.tables.sheet import Column, Sheet, as_mask
from runner.readers.tables.signal_columns import full_name_of, is_numeric
from runner.readers.times import NO_TIME, SECOND, Clock, Times
from runner.readers.units import factor

SETTING = "dataset.columns.intervals"
HUMAN_INTERVALS_S = (0.24, 3.0)
"""250 to 20 beats a minute."""
_LEAST_IN_RANGE = 0.9
"""Of a list without a name, this share must be possible intervals."""
_SMOOTH_FROM = 0.6
"""The correlation of successive steps. A sampled wave goes on in its direction; intervals, which
follow the breath within a few beats, seldom do."""
_FASTEST_GRID_HZ = 4
"""A faster `dataset.rate` says that a list without a name is a sampled signal."""
_SEVERAL_IN_A_CELL = r"^\[|^\d{3,4}(\.\d+)?([ ;|]+|, )\d{3}"
_FEWEST_PAIRS, _SUM_WITHIN_S = 10, 0.002
_OVERFULL = 1.25
"""Intervals that add up to this many times their stamps' span are not one for each beat."""


def interval_column(sheet: Sheet, options: ReadOptions, notes: Notes, guess: bool) -> Column | None:
    """With `guess`, a list of numbers without a name counts too, if they look like intervals."""
    if options.columns.intervals is False:
        return None
    if named := listed(options.columns.intervals):
        column = sheet.named(named[0], SETTING) if guess else sheet.look_up(named[0], SETTING)
        if column is not None and not interval_unit(_values(column, options)):
            raise column.error(0, f"starts values that are no beat intervals. Check {SETTING}.")
        return column
    for column in sheet.columns:
        name = re.sub(r"_(s|ms|sec|msec)$", "", column.channel_name)
        if sensors.full_name(name) != sensors.INTERVALS and not _is_named_by_file(column, sheet):
            continue
        # `RR` is also the rate of breathing, which its range gives away.
        if interval_unit(values := _values(column, options)):
            is_resampled = options.rate and _is_smooth(values)
            return None if is_resampled and sheet.find("time", None, SETTING) is None else column
    is_list = len(sheet.columns) == 1 and not sheet.has_header and not sheet.sensor
    if guess and is_list and _is_wanted(options) and _looks_like_intervals(sheet, options, notes):
        return sheet.columns[0]
    return None


def with_beat_columns(sheet: Sheet, options: ReadOptions) -> ReadOptions:
    """Of two columns without a header, the first may be the running sum of the second."""
    given = options.columns
    is_pair = not sheet.has_header and len(sheet.columns) == 2 and len(sheet) > _FEWEST_PAIRS
    if not is_pair or given.time is not None or given.intervals is not None:
        return options
    numbers = [cells.cast_or_none(column.cells[:1000], pa.float64()) for column in sheet.columns]
    if any(found is None for found in numbers):
        return options
    times, intervals = (np.array(found, float) for found in numbers)
    if unit := interval_unit(intervals):
        for time_unit in ("s", "ms"):
            steps, seconds = in_seconds(np.diff(times), time_unit), in_seconds(intervals, unit)
            misfit = min(np.median(np.abs(steps - found)) for found in (seconds[1:], seconds[:-1]))
            if misfit < _SUM_WITHIN_S and np.ptp(steps) > 0:
                return with_columns(replace(options, time_unit=time_unit), time=1, intervals=2)
    return options


def _is_named_by_file(column: Column, sheet: Sheet) -> bool:
    if sheet.has_header:
        return full_name_of(column, sheet) == sensors.INTERVALS
    return sheet.sensor == sensors.INTERVALS and column is sheet.columns[-1]


def _is_wanted(options: ReadOptions) -> bool:
    return not options.expected_channels or "hr" in options.expected_channels


def _values(column: Column, options: ReadOptions) -> np.ndarray:
    """Those above zero; none if the column holds something else."""
    column = one_per_row(column)[0]
    values = cells.numbers(column, options) if is_numeric(column) else np.empty(0)
    return values[values > 0]


def one_per_row(column: Column) -> tuple[Column, np.ndarray | None]:
    """A strap sends up to three intervals at once, and some apps write them into one cell."""
    if column.is_text and as_mask(pc.match_substring_regex(column.cells, _SEVERAL_IN_A_CELL)).any():
        return cells.unlisted(column)
    return column, None


def interval_unit(values: np.ndarray) -> str:
    """`s` or `ms`, whichever makes the usual value a human's; empty if neither does."""
    low, high = HUMAN_INTERVALS_S
    usual = float(np.median(values[values > 0])) if (values > 0).any() else 0.0
    return "s" if low <= usual <= high else "ms" if low <= usual / 1000 <= high else ""


def in_seconds(values: np.ndarray, unit: str) -> np.ndarray:
    return values * (factor(unit, "s") or 1.0)


def _is_smooth(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps[1:] @ steps[:-1] > _SMOOTH_FROM * (steps @ steps))


def _looks_like_intervals(sheet: Sheet, options: ReadOptions, notes: Notes) -> bool:
    values = _values(sheet.columns[0], options)
    if not (unit := interval_unit(values)) or _is_smooth(values):
        return False
    seconds, (low, high) = in_seconds(values, unit), HUMAN_INTERVALS_S
    if ((seconds >= low) & (seconds <= high)).sum() < _LEAST_IN_RANGE * len(sheet):
        return False
    if options.rate and (unit == "s" or options.rate > _FASTEST_GRID_HZ):
        notes.warn(
            "A list of numbers is read as samples at dataset.rate, but could be beat intervals. "
            f"Set {SETTING}=1 if it is, or {SETTING}=false."
        )
        return False
    notes.warn(
        f"A list of numbers without a header is read as beat intervals in {unit}. If it is a "
        f"sampled signal, set {SETTING}=false and dataset.rate."
    )
    return True


def running_times(intervals: np.ndarray, unit: str, start: Times | None = None) -> Times:
    """When each interval of an unbroken list ends."""
    seconds = np.cumsum(np.nan_to_num(in_seconds(intervals, unit), posinf=0).clip(0))
    if len(seconds) and seconds[-1] * SECOND > 2**62:
        raise DataError("The beat intervals add up to more than any lifetime. Mend the largest.")
    return Times(np.rint(seconds * SECOND).astype(np.int64), Clock.ELAPSED, start=start)


def is_evenly_stamped(part: Readings) -> bool:
    """Rows by a timer, and not by the heart: but for gaps, all steps are the same."""
    steps = np.diff(np.sort(_stamps(part)))
    usual = np.median(steps) if len(steps) else 0
    if np.isin(part.values[:, 0], [usual / SECOND, usual / 1000]).all():  # each ends at its stamp
        return False
    return bool(usual > 0 and ((np.abs(steps - usual) <= 1000) | (steps > 2.5 * usual)).all())


def is_overfull(part: Readings, unit: str) -> bool:
    distinct = np.unique(_stamps(part))
    if len(distinct) < 2:
        return False
    span_s = (np.ptp(distinct) + 2 * np.median(np.diff(distinct))) / SECOND
    total = np.nansum(in_seconds(part.values[:, 0], unit).clip(0, HUMAN_INTERVALS_S[1]))
    return bool(total > _OVERFULL * span_s + HUMAN_INTERVALS_S[1])


def _stamps(part: Readings) -> np.ndarray:
    micros = np.empty(0, np.int64) if part.times is None else part.times.micros
    return np.asarray(micros[micros != NO_TIME])


def as_heart_rate(part: Readings, unit: str) -> Readings:
    """A sampled series of intervals as heart rate."""
    seconds = in_seconds(part.values, unit)
    rates = np.divide(60, seconds, out=np.full(seconds.shape, np.nan), where=seconds > 0)
    return replace(part, values=rates, channels=("hr",), units={})
