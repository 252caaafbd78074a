"""The clock of a table's rows: which sample each row is, and the rate of the samples.

The evidence, from the strongest to the weakest:

1. the rate that the file states;
2. a sample counter;
3. the order of the rows, fitted to stamps that may be bursty, coarse, rounded or drifting;
4. the commonest step between the stamps, by which `grid` places the rows of any other series.

Stamps that already give each row a sample of its own are left exactly as they are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from runner.datasets.own import grid
from runner.readers.readings import Notes, Readings, times_of
from runner.readers.tables import headers
from runner.readers.times import SECOND
from runner.utilities.arrays import runs

WAVES_FROM_HZ = 2
"""Slower series are single readings, which a timer takes when it can. Their stamps are trusted."""
SAME_RATE_WITHIN = 0.02
"""Rates that differ by a smaller share may be two clocks' measures of one rate."""
_FEWEST_ROWS = 30
_MILLISECOND = SECOND // 1000
_LONGEST_BURST = 2 * SECOND
_RARE_STEPS = 10
"""This many of the longest steps may be gaps, and say nothing of the time between bursts."""
_BURSTS_IN_A_WINDOW = 8
_FEW_TIES = 0.1
_MOST_BREAKS = {True: 0.1, False: 0.02}
"""A series is not steady with a gap after a larger share of its bursts (True) or single rows."""
_MOST_ASTRAY = 0.15
"""This share of the stamps may be held up, as while the computer that takes them is busy."""
_WANDER = 2e-5
"""The share by which a crystal's rate varies with its temperature."""
_LATENCY = SECOND / 4
"""How far the stamps may stray from samples that a counter or a stated rate vouches for."""


@dataclass(frozen=True)
class _Fit:
    """Row `i` was sampled `slots[i] * period` microseconds after the first row."""

    slots: np.ndarray
    period: float
    delay: float
    """Of the first sample after the first stamp."""
    error: float
    """The uncertainty of the period, as a share of it."""


def is_wave(track: Readings, rate: float | None) -> bool:
    """Whether the rows are samples of a curve, which may be filtered and interpolated."""
    return (rate or 0) >= WAVES_FROM_HZ and not all(map(headers.is_heart_rate, track.channels))


def are_alike(rate: float, other: float | None) -> bool:
    return other is not None and abs(rate / other - 1) <= SAME_RATE_WITHIN


def distinct(micros: np.ndarray) -> np.ndarray:
    """Sorted, and each once. Most files are so already, and are not sorted again."""
    return micros if (np.diff(micros) > 0).all() else np.unique(micros)


def with_steady_times(
    track: Readings, given_rate: float | None, notes: Notes, pooled_rate: float | None = None
) -> Readings:
    """Rows in file order, with the times of a steady clock if their own stamps would lose some.

    `pooled_rate` is that of the steps of all files together.
    """
    if len(track.values) < _FEWEST_ROWS or not is_wave(track, np.inf):
        return track
    stamps, stated = distinct(times_of(track).micros), track.stated_rate
    usual = grid.rate_of_steps(np.diff(stamps))
    rows = _without_copies(track)
    n_tied = len(rows.values) - len(stamps)
    rates = [stated] * are_alike(stated, usual) if stated else [pooled_rate, usual, given_rate]
    if any(rate and _stamps_suffice(stamps, rate, n_tied) for rate in rates):
        return replace(track, clock_rate=stated)
    if stated:  # a sensor's values may well repeat within a burst
        rows = track
    fit = _best_fit(rows, stated)
    is_coarse = n_tied > _FEW_TIES * len(stamps)
    if fit is None or (is_coarse and not _is_one_series(rows, SECOND / fit.period, given_rate)):
        if stated and not are_alike(stated, usual):
            notes.warn(
                f"A file states a rate of {stated:g} Hz, which its time stamps do not follow. The "
                "stamps are used. To take the rows as consecutive samples at the stated rate, set "
                "dataset.columns.time=false."
            )
        return track
    notes.count("Duplicate rows dropped", len(track.values) - len(rows.values))
    notes.count("Recordings kept in row order, as their time stamps are coarse or uneven")
    return _restamped(rows, fit)


def _restamped(rows: Readings, fit: _Fit) -> Readings:
    rate = SECOND / fit.period
    stated = rows.stated_rate or grid.round_rate(rate, max(grid.CRYSTAL_DRIFT, fit.error))
    if abs(rate / stated - 1) <= fit.error:
        rate = stated
    elapsed = np.rint(fit.delay + fit.slots * (SECOND / rate)).astype(np.int64)
    times = replace(times_of(rows), micros=times_of(rows).micros[0] + elapsed)
    return replace(rows, times=times, stated_rate=stated, clock_rate=rate)


def _without_copies(track: Readings) -> Readings:
    """Without rows that were written twice, if that is why stamps repeat."""
    tied = np.flatnonzero(np.diff(times_of(track).micros) == 0) + 1
    now, before = (np.nan_to_num(track.values[rows], nan=np.inf) for rows in (tied, tied - 1))
    is_copy = (now == before).all(axis=1)
    if track.counts is not None and (np.diff(track.counts) < 0).any():  # the device's own counter
        is_copy &= track.counts[tied] == track.counts[tied - 1]
    if not len(tied) or is_copy.mean() < 0.95:
        return track
    return track.take(np.delete(np.arange(len(track.values)), tied[is_copy]))


def _stamps_suffice(stamps: np.ndarray, rate: float, n_tied: int) -> bool:
    """Whether the stamps are those of samples at this rate, of which some may be missing."""
    steps = np.diff(stamps)
    if not len(steps) or not grid.holds_each_row(stamps, rate):
        return False
    short = steps[steps <= max(_LONGEST_BURST, 1.5 * SECOND / rate)]
    short = np.sort(short)[: max(len(short) - _RARE_STEPS, len(short) // 2 + 1)]
    filled = len(short) * SECOND / rate / max(1, short.sum())
    if rate * _MILLISECOND == SECOND:  # whole milliseconds fit this grid, whatever the true rate
        return bool(filled > 0.9 and n_tied < 3)
    return bool(filled > 1 / 3 and n_tied <= _FEW_TIES * len(stamps))


def _is_one_series(rows: Readings, rate: float, given_rate: float | None) -> bool:
    """Whether rows that share a stamp follow each other, and are not those of several people."""
    if rows.stated_rate or are_alike(rate, given_rate):
        return True
    starts, stops = runs(times_of(rows).micros)
    sizes = stops - starts
    size = int(np.median(sizes.repeat(sizes)))
    if size < 2 or (sizes[1:-1] == size).mean() < 0.5:
        return True
    values = np.nan_to_num(rows.values[:100_000])
    to_next, to_next_stamp = (np.abs(values[n:] - values[:-n]).mean(axis=0) for n in (1, size))
    if (to_next < 0.9 * to_next_stamp).any():
        return True
    # People who take turns fill every stamp, from the first to the last.
    is_ragged = len(set(sizes)) > 1 and size >= 10
    return is_ragged or bool(rows.counts is not None and (np.diff(rows.counts) < 0).any())


def _best_fit(rows: Readings, stated: float | None) -> _Fit | None:
    stamps = (times_of(rows).micros - times_of(rows).micros[0]).astype(float)
    steps = np.diff(stamps)
    if steps.min() < -_LONGEST_BURST or (steps > 0).sum() < 3:
        return None
    for numbers, least_loss, is_counted in _numberings(steps, rows.counts):
        fit = _fitted(stamps, numbers, least_loss, _LATENCY if is_counted or stated else 0.0)
        rate = SECOND / fit.period if fit else 0.0
        if rate >= WAVES_FROM_HZ and (not stated or are_alike(rate, stated)):
            return fit
    return None


def _numberings(
    steps: np.ndarray, counts: np.ndarray | None
) -> Iterator[tuple[np.ndarray, float, bool]]:
    """Sample numbers, the smallest loss that they may hide, and whether the device counted."""
    if counts is not None:
        advances = np.diff(counts)
        cycle = float(np.ptp(counts) + 1) if (advances < 0).any() else 0.0
        advances = advances % cycle if cycle else advances
        if advances.min() > 0 and np.median(advances) == 1:
            yield np.r_[0, np.cumsum(advances)], cycle / 2, bool(cycle)
    if steps.min() > 0 and (rate := grid.rate_of_steps(steps)):
        samples = steps * rate / SECOND
        whole = np.rint(samples)
        is_clear = whole.min() > 0 and (whole == 1).mean() > 0.5 and samples[whole == 1].std() < 0.2
        if is_clear and rate * _MILLISECOND != SECOND:
            yield np.r_[0, np.cumsum(np.where(whole < 10, whole, 1))], 0.0, False
    yield np.arange(len(steps) + 1.0), 0.0, False


def _fitted(
    stamps: np.ndarray, numbers: np.ndarray, least_loss: float, latency: float
) -> _Fit | None:
    """One slope for the whole series, and an offset for each stretch between losses."""
    steps = np.diff(stamps)
    spacing = _burst_spacing(steps)
    # A stamp is taken on arrival, so the last row of a burst has waited least.
    is_end = np.r_[steps > spacing / 2, False]
    if (period := _first_period(stamps[is_end], numbers[is_end])) <= 0:
        return None
    is_bursty = bool(spacing > 1.9 * period)
    window = int(max(_BURSTS_IN_A_WINDOW * spacing, SECOND) / period) + 1
    for _ in range(2):  # the losses sharpen the period, and the period the losses
        late = stamps - numbers * period
        is_long = steps - (np.diff(numbers) - 1) * period > 1.5 * max(spacing, period)
        least = max(0.6 * period, 0.4 * spacing, least_loss * period)
        breaks = _losses(late, np.flatnonzero(is_long) + 1, window, least)
        if len(breaks) > _MOST_BREAKS[is_bursty] * is_end.sum() + 1:
            return None
        stretch = np.searchsorted(breaks, np.arange(len(stamps)), side="right")
        period, error = _slope(numbers[is_end], stamps[is_end], stretch[is_end])
        if not period > 0:
            return None
    stretches = np.split(stamps - numbers * period, breaks)
    if (levels := _levels(stretches, period, spacing, latency)) is None:
        return None
    lost = np.r_[0, np.cumsum(np.rint(np.diff(levels) / period).clip(0))]
    delay = 0.0 if abs(levels[0]) <= 2 * max(spacing, period) else levels[0]
    if spacing >= SECOND / 10 and not (stamps % spacing).any():
        # The stamps were cut off, and the series began within the first of them.
        per_stamp = round(spacing / period)
        delay = max(0, per_stamp - int(np.count_nonzero(stamps == 0))) * spacing / per_stamp
    error = max(error, (1.5 if is_bursty else 0.5) / numbers[-1])
    return _Fit(numbers + lost[stretch], period, delay, error)


def _levels(
    stretches: list[np.ndarray], period: float, spacing: float, latency: float
) -> list[float] | None:
    """How late the most punctual stamps of each stretch are. None if they stray from that."""
    from scipy.ndimage import minimum_filter1d

    levels, n_astray = [], 0
    for late in stretches:
        punctual = minimum_filter1d(late, int(4 * max(spacing / period, 1)), mode="nearest")
        allowed = max(0.75 * spacing, 0.75 * period, latency) + _WANDER * len(late) * period
        levels.append(float(np.median(punctual)))
        n_astray += int(np.count_nonzero(np.abs(punctual - levels[-1]) > allowed))
        # Stamps may be late for a while, but cannot come before their samples.
        if np.quantile(punctual, 0.01) < levels[-1] - 2 * allowed:
            return None
    return levels if n_astray <= _MOST_ASTRAY * sum(map(len, stretches)) else None


def _burst_spacing(steps: np.ndarray) -> float:
    """The length of the steps in which most of the time passes, or of those that end a tie."""
    after_ties = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)]
    steps = np.sort(steps[steps > 0])
    steps = steps[steps <= max(_LONGEST_BURST, 1.5 * np.median(steps))]
    steps = steps[: max(len(steps) - _RARE_STEPS, len(steps) // 2 + 1)]
    elapsed = np.cumsum(steps)
    spacing = float(steps[np.searchsorted(elapsed, elapsed[-1] / 2)])
    # Stamps with a fixed number of digits grow coarse only towards the end.
    return max(spacing, float(np.median(after_ties))) if len(after_ties) > _RARE_STEPS else spacing


def _first_period(stamps: np.ndarray, numbers: np.ndarray) -> float:
    """From stretches of a few bursts, of which those with a gap are outvoted."""
    lag = int(np.clip(len(stamps) // 8, 1, 4 * _BURSTS_IN_A_WINDOW))
    slopes = (stamps[lag:] - stamps[:-lag]) / (numbers[lag:] - numbers[:-lag])
    low, high = np.quantile(slopes, [0.2, 0.6], method="nearest")
    return float(slopes[(slopes >= low) & (slopes <= high)].mean())


def _losses(late: np.ndarray, suspects: np.ndarray, window: int, least: float) -> list[int]:
    """The rows from which on all stamps are late. After a mere delay, the stamps catch up."""
    from scipy.ndimage import minimum_filter1d

    ahead = minimum_filter1d(late, window, mode="nearest", origin=-(window // 2))
    behind = minimum_filter1d(late, window, mode="nearest", origin=(window - 1) // 2)
    found = [0]
    for row in suspects[ahead[suspects] - behind[suspects - 1] > least].tolist():
        before = late[max(found[-1], row - window) : row].min()
        # The last few rows have no time to catch up, so they must be later still.
        if ahead[row] - before > least * (1 if len(late) - row > window / 8 else 2.5):
            found.append(row)
    return found[1:]


def _slope(numbers: np.ndarray, stamps: np.ndarray, stretch: np.ndarray) -> tuple[float, float]:
    """By least squares within the stretches, with three standard errors as a share of it."""
    sizes = np.bincount(stretch).clip(1)
    x, y = (v - (np.bincount(stretch, v) / sizes)[stretch] for v in (numbers, stamps))
    if not x @ y > 0:
        return 0.0, 0.0
    slope = float(x @ y / (x @ x))
    error = 3 * float(np.std(y - slope * x) / np.sqrt(x @ x)) / slope
    return slope, max(error, 0.5 / float(np.ptp(numbers)))
