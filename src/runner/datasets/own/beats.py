"""From beat intervals to the times of beats, and to heart rate on a regular grid."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runner.datasets.own.path_names import session_of
from runner.datasets.own.timeline import require_one_clock, span_of, times_of
from runner.readers import limits
from runner.readers.options import ReadOptions
from runner.readers.readings import Beats, Notes, Readings
from runner.readers.tables.interval_columns import HUMAN_INTERVALS_S, in_seconds
from runner.readers.times import SECOND, typical_step
from runner.signal.causal_resampling import sample_and_hold
from runner.utilities.arrays import true_runs

_RATE_HZ = 1.0
_NEIGHBOURS = 11
"""An interval is judged against this many around it, so that a lasting change of rate stands."""
_MISSED_FROM = 1.6
"""Times the neighbours' upper quartile. The pause after a premature beat is shorter."""
_MOST_MISSED = 2
"""Heart rate is kept over this many missed beats in a row."""
_EXTRA_UNDER, _EXTRA_SUM_WITHIN = 0.6, 0.2
"""A false beat cuts a usual interval in two: one is this short, and together they are usual."""
_FALSE_UNDER = 0.4
"""Times the neighbours' lower quartile: earlier than any premature beat."""
_ROUNDING_S = 0.03
_STAMP_DELAY_S = 1.5
"""How late a phone may stamp a beat, beyond the coarseness of its stamps."""
_LEAST_COVER_S = 0.2
"""A sample needs this much of an interval: less than the shortest, so that each one counts."""


@dataclass(frozen=True)
class _Series:
    """Intervals in order, in seconds."""

    ends: np.ndarray
    lengths: np.ndarray
    rows: np.ndarray
    """Of the readings that they come from."""

    def __getitem__(self, kept: np.ndarray) -> "_Series":
        return _Series(self.ends[kept], self.lengths[kept], self.rows[kept])

    @property
    def starts(self) -> np.ndarray:
        return np.asarray(self.ends - self.lengths)

    @property
    def follows(self) -> np.ndarray:
        """Whether each begins at the beat that ended the one before."""
        return np.r_[False, self.starts[1:] - self.ends[:-1] < _ROUNDING_S]

    def usual(self, quantile: float, causal: bool = False) -> np.ndarray:
        around = pd.Series(self.lengths).rolling(_NEIGHBOURS, center=not causal, min_periods=1)
        return np.asarray(around.quantile(quantile))


def from_beats(readings: list[Readings], options: ReadOptions, notes: Notes) -> list[Readings]:
    """A device's own heart rate goes before one that is derived, and is given the beats."""
    if all(part.from_beats is None for part in readings):
        return readings
    measured, spans, derived = defaultdict(list), {}, []
    beats: dict[Readings, list[Beats]] = defaultdict(list)
    for part in readings:
        if part.from_beats is None:
            measured[part.subject].append(part)
            spans[part] = (*span_of(part), session_of(part))
    for part in readings:
        if part.from_beats is None:
            continue
        (first, last), session = span_of(part), session_of(part)
        is_dated = times_of(part).clock.is_dated
        mine = [p for p in measured[part.subject] if times_of(p).clock.is_dated == is_dated]
        require_one_clock([part, *mine])
        siblings = [p for p in mine if spans[p][2] == session]
        meeting = [p for p in mine if spans[p][0] <= last and first <= spans[p][1]]
        # Times of day beside a day's number are as good as dates.
        same_day = [p for p in meeting if part.day and p.day == part.day]
        partners = meeting if is_dated else siblings or same_day
        has_rate = any("hr" in other.channels for other in siblings + partners)
        channels = tuple(name for name in part.from_beats if not (has_rate and name == "hr"))
        if not (channels or partners):
            notes.warn(f"Beats of {part.subject} are left out: no other sensor has their times.")
        elif (found := _derived(part, channels, options, notes)) is not None:
            derived += [found] if channels else []
            for other in () if channels else partners:
                beats[other] += found.beats
    kept = [part for part in readings if part.from_beats is None]
    return [replace(part, beats=tuple(beats[part])) for part in kept] + derived


def _derived(
    part: Readings, channels: tuple[str, ...], options: ReadOptions, notes: Notes
) -> Readings | None:
    rate = options.rate or _RATE_HZ
    times, unit = times_of(part), part.units[part.channels[0]]
    origin = int(times.micros.min())
    series = _placed((times.micros - origin) / SECOND, in_seconds(part.values[:, 0], unit), notes)
    if not options.causal:  # only the next beat shows that one was an extra beat
        series = _without_extra_beats(series, notes)
    series, n_beats = _judged(series, options.causal, notes)
    if not len(series.ends):
        return None
    opens = ~series.follows
    moments = np.r_[series.starts[opens], series.ends]
    intervals = np.r_[np.full(opens.sum(), np.nan), np.where(n_beats == 1, series.lengths, np.nan)]
    order = np.argsort(moments, kind="stable")
    beats = Beats(origin + np.rint(moments[order] * SECOND).astype(np.int64), intervals[order])

    heart_rate = _past_heart_rate if options.causal else _heart_rate
    seconds, bpm = heart_rate(series, n_beats, rate, part.origin)
    nearest = np.searchsorted(series.ends, seconds + 0.5 / rate).clip(max=len(series.ends) - 1)
    rows = part.take(series.rows[nearest])
    interval = 60 / bpm / in_seconds(np.ones(1), unit)
    columns = [bpm if name == "hr" else interval for name in channels]
    return replace(
        rows,
        values=np.column_stack([np.empty((len(bpm), 0)), *columns]).round(9),
        channels=channels,
        times=replace(times_of(rows), micros=origin + np.rint(seconds * SECOND).astype(np.int64)),
        from_beats=None,
        beats=(beats,),
    )


def _placed(stamps: np.ndarray, lengths: np.ndarray, notes: Notes) -> _Series:
    """Exact stamps are the beats. Coarse or late ones only show where beats were lost."""
    rows = np.arange(len(stamps))
    if (np.diff(stamps) < 0).sum() > (np.diff(stamps) > 0).sum():  # newest first
        rows = rows[::-1]
    rows = rows[np.argsort(stamps[rows], kind="stable")]
    usable = np.isfinite(lengths[rows]) & (lengths[rows] > 0)
    notes.count("Beat intervals dropped for being empty or zero", (~usable).sum())
    series = _Series(stamps[rows], lengths[rows], rows)[usable]
    if len(series.ends) < 2:
        return series
    at_start = replace(series, ends=series.ends + series.lengths)
    slack = {i: s.starts[1:] - s.ends[:-1] for i, s in enumerate((series, at_start))}
    best = min(slack, key=lambda i: np.abs(slack[i]).clip(max=_ROUNDING_S).mean().round(6))
    if slack[best].min() > -_ROUNDING_S and np.median(slack[best]) < _ROUNDING_S:
        return (series, at_start)[best]
    tolerance = _STAMP_DELAY_S + min(np.nan_to_num(typical_step(series.ends), nan=np.inf), 3600)
    ends, now = [], -np.inf
    for stamp, length in zip(series.ends.tolist(), series.lengths.tolist(), strict=True):
        fits = now + length - stamp <= tolerance
        if fits:
            now = stamp if stamp - (now + length) > tolerance else now + length
        ends.append(now if fits else np.nan)
    notes.count("Beat intervals dropped for not fitting between their stamps", np.isnan(ends).sum())
    return replace(series, ends=np.array(ends))[~np.isnan(ends)]


def _without_extra_beats(series: _Series, notes: Notes) -> _Series:
    if len(series.ends) < 2:
        return series
    usual, first, second = series.usual(0.5)[:-1], series.lengths[:-1], series.lengths[1:]
    cut = np.minimum(first, second) < _EXTRA_UNDER * usual
    misfit = np.abs(first + second - usual)
    cut &= series.follows[1:] & (misfit < _EXTRA_SUM_WITHIN * usual)
    cut &= misfit < np.abs(np.maximum(first, second) - usual)
    for start, stop in zip(*true_runs(cut), strict=True):  # an interval belongs to one pair only
        cut[start + 1 : stop : 2] = False
    notes.count("Extra beats removed", cut.sum())
    lengths = series.lengths + np.r_[0, np.where(cut, first, 0)]
    return replace(series, lengths=lengths)[np.r_[~cut, True]]


def _judged(series: _Series, causal: bool, notes: Notes) -> tuple[_Series, np.ndarray]:
    """The intervals that give a heart rate, and how many true intervals each one spans."""
    lengths, (shortest, longest) = series.lengths, HUMAN_INTERVALS_S
    missed = lengths > _MISSED_FROM * series.usual(0.75, causal)
    n_beats = np.where(missed, np.rint(lengths / series.usual(0.5, causal)), 1)
    kept = (n_beats <= _MOST_MISSED + 1) & (lengths >= _FALSE_UNDER * series.usual(0.25, causal))
    kept &= (lengths / n_beats >= shortest) & (lengths / n_beats <= longest)
    notes.count("Missed beats, bridged in heart rate only", int((n_beats[kept] - 1).sum()))
    notes.count("Beat intervals rejected as impossibly long or short", (~kept).sum())
    return series[kept], n_beats[kept]


def _heart_rate(
    series: _Series, n_beats: np.ndarray, rate: float, origin: str
) -> tuple[np.ndarray, np.ndarray]:
    """The samples that intervals cover, in seconds, and the beats a minute within each."""
    zero = series.starts[0]
    first, last = (
        np.floor((t - zero) * rate).astype(np.int64) for t in (series.starts, series.ends)
    )
    counts = last - first + 1
    limits.check_values(f"At {rate:g} Hz, {origin}", counts.sum(), "Set a lower dataset.rate.")
    samples = np.unique(np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts))
    seconds = zero + samples / rate
    knots = np.maximum.accumulate(np.column_stack([series.starts, series.ends]).ravel())

    def within_samples(amounts: np.ndarray) -> np.ndarray:
        totals = np.r_[0, np.cumsum(amounts)].repeat(2)[1:-1]
        return np.interp(seconds + 1 / rate, knots, totals) - np.interp(seconds, knots, totals)

    covered = within_samples(series.lengths)
    kept = covered >= min(_LEAST_COVER_S, 0.5 / rate)
    return seconds[kept], (60 * within_samples(n_beats)[kept] / covered[kept]).round(6)


def _past_heart_rate(
    series: _Series, n_beats: np.ndarray, rate: float, origin: str
) -> tuple[np.ndarray, np.ndarray]:
    """As `_heart_rate`, from intervals that have ended. Each holds until the next one ends."""
    zero, longest_s = series.ends[0], HUMAN_INTERVALS_S[1]
    places, bpm = (series.ends - zero) * rate, (60 * n_beats / series.lengths)[:, None]
    # Each run of beats gets a grid of its own, so that a long pause takes no memory.
    breaks = np.flatnonzero(np.diff(places) > longest_s * rate + 1) + 1
    covered = np.diff(places).clip(max=longest_s * rate + 1).sum()
    limits.check_values(f"At {rate:g} Hz, {origin}", covered, "Set a lower dataset.rate.")
    samples, rates = [], []
    for run, values in zip(np.split(places, breaks), np.split(bpm, breaks), strict=True):
        first = np.floor(run[0])
        length = int(run[-1] - first + longest_s * rate) + 2
        signal, _, is_covered = sample_and_hold(run - first, values, length, longest_s * rate)
        samples.append(first + np.flatnonzero(is_covered))
        rates.append(signal[is_covered, 0])
    every = np.concatenate(samples)
    kept = every <= np.floor(places[-1] + 0.5)
    return zero + every[kept] / rate, np.concatenate(rates)[kept].round(6)


class BeatIndex:
    """Finds the beats of a recording among all those of its files."""

    def __init__(self) -> None:
        self._joined: dict[tuple[Beats, ...], Beats] = {}

    def info(self, piece: Readings) -> dict[str, np.ndarray]:
        """`beats_s` and `intervals_s`, for `Recording.info`."""
        if not piece.beats:
            return {}
        if piece.beats not in self._joined:
            micros = np.concatenate([beats.micros for beats in piece.beats])
            intervals = np.concatenate([beats.intervals_s for beats in piece.beats])
            micros, rows = np.unique(micros, return_index=True)
            self._joined[piece.beats] = Beats(micros, intervals[rows])
        beats, (start, end) = self._joined[piece.beats], span_of(piece)
        margin = round(_LEAST_COVER_S * SECOND)  # the last beat may lie just past the last sample
        inside = slice(*np.searchsorted(beats.micros, [start - 1, end + margin]))
        return {
            "beats_s": ((beats.micros[inside] - start) / SECOND).clip(0),
            "intervals_s": beats.intervals_s[inside].copy(),
        }
