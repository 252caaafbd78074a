"""Put times on one steady clock, through midnight and the nights the clocks change."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.times import DAY, HOUR, NO_TIME, SECOND, Clock, Times, show_time

_QUARTER = HOUR // 4  # clocks only ever change on a quarter of an hour
_EPOCH = datetime.datetime(1970, 1, 1)
_SAFE_RANGE = (-60 * 10**15, 250 * 10**15)  # the years 69 to 9892
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)


def steady(times: Times, origin: str, options: ReadOptions, notes: Notes) -> Times:
    """Times in file order, with none missing. Those dropped come back as `NO_TIME`."""
    if times.start is not None:
        start = steady(times.start, origin, options, notes)
        offsets = None if start.offsets is None else start.offsets.repeat(len(times))
        return Times(start.micros[0] + times.micros, start.clock, offsets)
    if times.clock is Clock.TIME_OF_DAY:
        return Times(_past_midnight(times.micros), Clock.ELAPSED)
    if options.timezone is None:
        if times.clock is Clock.WALL:
            _refuse_repeated_hour(times.micros, origin)
        return times
    if times.clock is Clock.WALL:
        times = Times(_to_utc(times.micros, origin, options, notes), Clock.UTC)
    return in_zone(times, options.timezone) if times.clock.is_dated else times


def in_zone(times: Times, zone: str) -> Times:
    """Absolute times, with the offsets of a zone."""

    def offset(moment: datetime.datetime) -> datetime.timedelta | None:
        return moment.replace(tzinfo=datetime.UTC).astimezone(ZoneInfo(zone)).utcoffset()

    return replace(times, clock=Clock.OFFSET, offsets=_per_quarter(times.micros, offset))


def both_readings(wall: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Local times in UTC, by the offset before and after any change of the clocks."""
    before, after = (
        _per_quarter(wall, lambda m, f=fold: ZoneInfo(zone).utcoffset(m.replace(fold=f)))  # type: ignore[misc]
        for fold in (0, 1)
    )
    return wall - before, wall - after


def _per_quarter(
    micros: np.ndarray, offset: Callable[[datetime.datetime], datetime.timedelta | None]
) -> np.ndarray:
    which, quarters = pd.factorize(micros.clip(*_SAFE_RANGE) // _QUARTER)
    found = (offset(_EPOCH + datetime.timedelta(minutes=15 * int(q))) for q in quarters)
    seconds = np.array([delta.total_seconds() if delta else 0 for delta in found], dtype=np.int64)
    return np.asarray(seconds[which] * SECOND)


def _past_midnight(micros: np.ndarray) -> np.ndarray:
    steps = np.diff(micros, prepend=micros[:1])
    midnight = steps < -DAY // 2
    in_order = not (steps > DAY // 2).any() and ((steps < 0) & ~midnight).mean() < 0.05
    return micros + np.cumsum(midnight) * DAY if in_order and micros.max() < DAY else micros


def _to_utc(wall: np.ndarray, origin: str, options: ReadOptions, notes: Notes) -> np.ndarray:
    utc, later = both_readings(wall, str(options.timezone))
    changes = options.clock_changes
    if changes is None and options.repeated_hour == "infer" and _runs_through(wall, later != utc):
        changes = False
        notes.decide({"clock_changes": False})
        notes.warn(
            f"The rows run evenly through the change of the clocks in {options.timezone}, so the "
            "device's clock did not change: it keeps the UTC offset of its file's first row. If "
            "the times are in UTC, set dataset.timezone=UTC."
        )
    if changes is False:
        return np.asarray(wall + (utc - wall)[wall.argmin()])
    if (skipped := later < utc).any():
        raise DataError(
            f"{origin}: {show_time(wall[skipped][0])} does not exist in {options.timezone}, "
            "where the clocks skipped it. If the device's clock did not change, set "
            "dataset.clock_changes=false; if the times are in UTC, dataset.timezone=UTC."
        )
    twice = later > utc
    if options.repeated_hour == "drop":
        notes.count("Rows dropped in the hour that the clocks repeat", twice.sum())
        return np.where(twice, NO_TIME, utc)
    for night in np.unique(wall[twice] // DAY):
        rows = np.flatnonzero(twice & (wall // DAY == night))
        second = _second_pass(wall, rows, twice)
        if second is None:
            raise DataError(
                f"{origin}: {show_time(wall[rows].min())} happened twice in {options.timezone}, "
                "and the order of the rows does not tell which is which. If the device's clock "
                "did not change, set dataset.clock_changes=false. If it did, write the times with "
                "UTC offsets, or set dataset.repeated_hour=drop."
            )
        utc[rows[second]] = later[rows[second]]
    return utc


def _runs_through(wall: np.ndarray, in_change: np.ndarray) -> bool:
    """Whether the rows pass once and without a gap through an hour that is skipped or repeated."""
    if not in_change.any() or in_change[0] or in_change[-1]:
        return False
    steps = np.diff(wall)
    crossing = steps[in_change[1:] | in_change[:-1]]
    if crossing.min() < 0 or crossing.max() > min(HOUR / 2, 2 * np.median(steps[steps > 0])):
        return False
    # Both passes of a repeated hour, sorted into each other, have twice as many rows.
    around = np.abs(wall - wall[in_change][0] + HOUR // 2) <= HOUR // 2
    before = np.diff(wall[around])
    return bool(len(before) and crossing.mean() > 0.7 * before.mean())


def _second_pass(wall: np.ndarray, rows: np.ndarray, twice: np.ndarray) -> np.ndarray | None:
    """Which of a repeated hour's rows come after the clocks went back; None if unknowable."""
    newest_first = 2 * (np.diff(wall) < 0).sum() > len(wall)
    hour = wall[rows][::-1] if newest_first else wall[rows]
    back = np.flatnonzero(np.diff(hour) < -HOUR // 12)
    if len(back) == 1:
        second = np.arange(len(hour)) > back[0]
        return second[::-1] if newest_first else second
    others = wall[~twice]
    before = ((others < hour.min()) & (others > hour.min() - 2 * HOUR)).any()
    after = ((others > hour.max()) & (others < hour.max() + 2 * HOUR)).any()
    if (before and after) or len(np.unique(hour)) < 0.7 * len(hour):
        return None
    return np.full(len(hour), after)


def _refuse_repeated_hour(wall: np.ndarray, origin: str) -> None:
    """Without a zone, the two passes of a repeated hour would be averaged into one."""
    steps = np.diff(wall)
    if (steps > 0).all():
        return
    hours, counts = np.unique(wall // HOUR, return_counts=True)
    when = pd.DatetimeIndex(hours.astype("M8[h]").astype("M8[s]"))
    possible = (
        (when.day_of_week == 6) & when.month.isin(_MONTHS_OF_CHANGE) & when.hour.isin((1, 2, 3))
    )
    for hour, count in zip(hours[possible], counts[possible], strict=True):
        inside = wall[wall // HOUR == hour]
        around = wall[np.abs(wall // HOUR - hour) == 1]
        jumps = np.diff(inside)
        jumped_back = (jumps < 0).sum() == 1 and jumps.min() < -HOUR // 2
        doubled = count > 3 and len(np.unique(inside)) < 0.6 * count
        if jumped_back or (doubled and len(np.unique(around)) > 0.9 * len(around) > 0):
            raise DataError(
                f"{origin}: the hour from {show_time(hour * HOUR)} occurs twice, as when the "
                "clocks go back. Set dataset.timezone to the wearer's zone, such as Europe/Berlin "
                "(or to UTC, to average the two)."
            )
