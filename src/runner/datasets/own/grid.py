"""Put a timeline on a regular grid, in pieces, so that a long gap takes no memory."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runner.readers import limits
from runner.readers.readings import Notes, Readings, times_of
from runner.readers.times import HOUR, SECOND
from runner.utilities.arrays import mean_of_runs, runs

_SPLIT_STEPS = (30, 10_000)
"""A recording is split at a gap of over an hour, held within this many samples."""
_MINUTE = 60 * SECOND
_ROUND_STEP = SECOND // 10
_ROUND_STEP_SHARE = 0.3
"""If over this share of the steps are exactly one round length, the device was set to it. The
others are then dropped or late rows, which must not move the rate."""
_EXACT_DRIFT, _SLOW_DRIFT, CRYSTAL_DRIFT = 1e-4, 1e-2, 1e-3
"""How far a measured rate may lie from a round one, as a share of it: for stamps with no jitter,
for slow sensors, which a phone's timer drives, and for fast ones, which have a crystal."""
_FAST_FROM_HZ = 10
_SAME_STEP = 1.06
"""Steps within this factor of a length count as steps of that length."""
_LEAST_SHARE_OF_COMMONEST = 0.25
_STANDARD_ERRORS = 3
"""A short file measures its rate poorly, and may lie this many standard errors from a round one."""
_FASTER_UNDER_STEPS = 0.75
"""Rows usually closer than this many samples come faster than the grid, and are binned."""
_IRREGULAR_FROM_STEPS = 0.45
"""A waveform's row this near to halfway between two samples could be put in the wrong one."""
_CLOSE_UNDER_STEPS = 2.5
"""Interpolation bridges one lost row, and no more."""
_ON_GRID_STEPS = 0.01
"""Stamps this near to the first row's grid have only been rounded."""
_CLUSTERED_FROM = 0.3
"""The length of the phases' mean on the unit circle: 1 if all agree, 0 if evenly spread."""
_PHASE_ROWS = 100_000
_WITHIN_HALF_A_STEP = 0.999
"""Shrinks the shift, so that the first row cannot round to a sample before the grid."""


@dataclass(frozen=True)
class Piece:
    """Rows `first` to `stop` of a timeline, which will take about `length` samples."""

    first: int
    stop: int
    length: float


def check_size(values: float, rate: float, what: str) -> None:
    """Refuse a grid before it is allocated."""
    fix = "Check the time stamps, set a lower dataset.rate, or use fewer files."
    limits.check_values(f"At {rate:g} Hz, {what}", values, fix)
    limits.check_memory(values)


def infer_rate(tracks: list[Readings]) -> float | None:
    """The rate of the usual step between rows, rounded as a device's maker would state it."""
    return rate_of_steps(np.concatenate([np.diff(times_of(track).micros) for track in tracks]))


def rate_of_steps(steps: np.ndarray) -> float | None:
    if not len(steps):
        return None
    usual = np.quantile(steps, 0.5, method="lower")
    # The mean undoes rounding and jitter in the stamps: 360 Hz in whole ms has steps 3, 3, 2.
    # A step within half of the usual one has neither skipped a row nor repeated one.
    near = steps[(steps >= usual / 2) & (steps <= usual * 1.5)]
    if (commonest := _commonest(steps, usual, float(near.mean()))) is not None:
        near, usual = commonest, np.quantile(commonest, 0.5, method="lower")
        if abs((minutes := round(usual / _MINUTE) * _MINUTE) / usual - 1) <= _SLOW_DRIFT:
            return float(SECOND / minutes)
    if usual % _ROUND_STEP == 0 and (steps == usual).mean() > _ROUND_STEP_SHARE:
        return float(SECOND / usual)
    period = float(near.mean())
    rate = SECOND / period
    drift = _SLOW_DRIFT if rate < _FAST_FROM_HZ else CRYSTAL_DRIFT
    error = _STANDARD_ERRORS * float(near.std()) / period / np.sqrt(len(near))
    return round_rate(rate, max(drift if near.std() else _EXACT_DRIFT, error))


def _commonest(steps: np.ndarray, median: float, mean: float) -> np.ndarray | None:
    """The steps of the commonest length, where skipped turns have drawn the usual step from it."""
    ordered = np.sort(steps[:: len(steps) // _PHASE_ROWS + 1])

    def count(low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
        return np.asarray(ordered.searchsorted(high, "right") - ordered.searchsorted(low))

    counts = count(ordered / _SAME_STEP, ordered * _SAME_STEP)
    step, most = float(ordered[counts.argmax()]), counts.max()
    # Rounded stamps alternate between two lengths, of which neither is the device's.
    if most < max(5, _LEAST_SHARE_OF_COMMONEST * len(ordered), 2 * count(1.2 * step, 1.7 * step)):
        return None
    is_off = step >= 10 * SECOND and most > 3 * count(mean / _SAME_STEP, mean * _SAME_STEP)
    if not (is_off or median > 1.2 * step):
        return None
    return np.asarray(steps[(steps >= step / _SAME_STEP) & (steps <= step * _SAME_STEP)])


def round_rate(rate: float, slack: float) -> float:
    """The roundest rate that differs from this one by no more than the share `slack`."""
    whole = round(rate) if rate >= 1 else 1 / round(1 / rate)
    for candidate in (whole, float(f"{rate:.3g}")):
        if abs(candidate / rate - 1) <= slack:
            return float(candidate)
    return float(f"{rate:.6g}")


def holds_each_row(micros: np.ndarray, rate: float) -> bool:
    """Whether a grid gives each of these sorted stamps a sample, and opens no false gap."""
    for piece in np.split(micros, np.flatnonzero(np.diff(micros) > longest_gap(rate)) + 1):
        places = (piece - piece[0]) * (rate / SECOND)
        places -= _phase(places)
        slots = np.floor(places + 0.5)
        advances = np.diff(slots)
        has_false_gap = ((advances > 1) & (np.diff(places) < 1.5)).any()
        if not advances.all() or (
            has_false_gap and np.abs(places - slots).max() > _IRREGULAR_FROM_STEPS
        ):
            return False
    return True


def longest_gap(rate: float) -> float:
    """In microseconds. A recording is split at any longer one."""
    fewest, most = (steps * SECOND / rate for steps in _SPLIT_STEPS)
    return min(max(HOUR, fewest), most)


def pieces(track: Readings, rate: float, notes: Notes) -> list[Piece]:
    """The runs between very long gaps. A lone row far from all others is a stray stamp."""
    micros = times_of(track).micros
    edges = np.r_[0, np.flatnonzero(np.diff(micros) > longest_gap(rate)) + 1, len(micros)]
    first, stop = edges[:-1], edges[1:]
    kept = stop - first > 1 if len(micros) > len(first) else np.ones(len(first), bool)
    notes.count("Lone rows dropped, far in time from all others", (~kept).sum())
    notes.count("Very long gaps, at which a recording is split", kept.sum() - 1)
    return [
        Piece(a, b, float(micros[b - 1] - micros[a]) * rate / SECOND + 1)
        for a, b in zip(first[kept].tolist(), stop[kept].tolist(), strict=True)
    ]


def unbroken_rows(track: Readings, rate: float, notes: Notes) -> list[Readings]:
    """The rows of each piece, still with their own times."""
    if track.rate is not None:
        return [track]
    return [track.take(np.arange(p.first, p.stop)) for p in pieces(track, rate, notes)]


def on_grid(track: Readings, piece: Piece, rate: float, notes: Notes) -> Readings:
    """Each row goes to its nearest sample. Samples that get no row are NaN."""
    rows = slice(piece.first, piece.stop)
    times, values = times_of(track)[rows], track.values[rows]
    places = (times.micros - times.micros[0]) * (rate / SECOND)
    faster = len(places) > 1 and np.median(np.diff(places)) < _FASTER_UNDER_STEPS
    shift = 0.0 if faster else _phase(places)
    slots = np.floor(places + 1e-6 if faster else places - shift + 0.5).astype(np.int64)
    starts, _ = runs(slots)
    signal = np.full((slots[-1] + 1, values.shape[1]), np.nan)
    if len(starts) == len(slots):
        signal[slots] = values
    else:
        signal[slots[starts]] = mean_of_runs(values, starts)
        notes.count("Rows averaged with another in the same sample", len(slots) - len(starts))
    if (
        track.is_waveform
        and not faster
        and np.abs(places - shift - slots).max() > _IRREGULAR_FROM_STEPS
    ):
        _interpolate(signal, places - shift, values)
        notes.count("Waveforms interpolated for having irregular time stamps")
    labels = None
    if track.labels is not None:
        codes = _labels_on_grid(track.labels.codes[rows][starts], slots[starts])
        labels = pd.Categorical.from_codes(codes, track.labels.categories)
    start = replace(times[:1], micros=times.micros[:1] + round(shift * SECOND / rate))
    return replace(track, values=signal, times=start, rate=rate, labels=labels)


def _phase(places: np.ndarray) -> float:
    """Where jittered stamps cluster between samples, so that the first does not set the grid."""
    fractions = places[:_PHASE_ROWS] - np.rint(places[:_PHASE_ROWS])
    if np.median(np.abs(fractions)) < _ON_GRID_STEPS:
        return 0.0
    mean = np.exp(2j * np.pi * fractions).mean()
    shift = float(np.angle(mean) / (2 * np.pi)) * _WITHIN_HALF_A_STEP
    return shift if abs(mean) > _CLUSTERED_FROM else 0.0


def _interpolate(signal: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
    """In place, wherever the rows on both sides are close."""
    grid = np.arange(len(signal))
    after = np.searchsorted(places, grid).clip(1, len(places) - 1)
    close = places[after] - places[after - 1] < _CLOSE_UNDER_STEPS
    for channel, known in zip(signal.T, values.T, strict=True):
        channel[close] = np.interp(grid[close], places, known)


def _labels_on_grid(codes: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Samples between two rows have the rows' label if both agree."""
    between = np.r_[np.where(codes[:-1] == codes[1:], codes[:-1], -1), -1]
    filled = between.repeat(np.diff(slots, append=slots[-1] + 1))
    filled[slots] = codes
    return np.asarray(filled)
