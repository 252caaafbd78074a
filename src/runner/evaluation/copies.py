"""Find stretches of signal that stand in two places, at any offset, in time linear in the data.

A channel is reduced to its turning points, each with its value and its distance from the last.
Flat stretches and ramps have none, and so never match. Runs of turning points are hashed, and
each pair of places that share a hash is then compared sample by sample. Coarse signals also
agree by chance, so an equal stretch is a copy only if it is too unlikely in data of this size.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from runner.core.recording import Recording
from runner.evaluation.surprisal import Surprisal

_TURNS_IF_SLOW, _TURNS_IF_FAST = 8, 16
"""In one hashed run; powers of two. Eight turns of a heart rate take one to three minutes."""
_DISTINCT_SHARE = 0.625
"""A run with fewer different turning points, as of a square wave or dither, can recur by chance."""
_PATTERN_FROM_REPEATS = 4
"""A run that stands this often in one recording is a device's test pattern."""
_SHORTEST_S, _FEWEST_SAMPLES = 2.0, 60
_RUNS_PER_S = 16
"""Faster signals keep only some runs, chosen by hash so that a copy keeps the same ones."""
_THINNED_FROM_SAMPLES, _MOST_THINNING = 4_000_000, 16
"""So does much slow signal, whose runs would fill the memory. A copy must then be longer."""
_MOST_CHANNELS = 12
"""A copy is in most channels, so a sample of them is enough to find it."""
_CHANCE = 1e-3
"""The accepted chance that independent recordings hold any match that is taken for a copy."""
_OFFSETS_PER_PAIR = 8
_CHUNK = 2**20
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9], np.uint64)


@dataclass(frozen=True)
class Copy:
    """`length` equal samples, from `starts[0]` of one recording and `starts[1]` of the other."""

    recordings: tuple[str, str]
    starts: tuple[int, int]
    length: int


def find_copies(recordings: Sequence[Recording]) -> list[Copy]:
    """Of a stretch that stands in many places, each place is paired with the next."""
    size = sum(len(r) * min(len(r.channels), _MOST_CHANNELS) // _one_in(r.rate) for r in recordings)
    thinning = min(max(size // _THINNED_FROM_SAMPLES, 1), _MOST_THINNING)
    runs = [
        (number, *_hashed_runs(channel, recording.rate, thinning))
        for number, recording in enumerate(recordings)
        for channel in recording.signal.T[:: -(-len(recording.channels) // _MOST_CHANNELS) or 1]
    ]
    if not runs:
        return []
    numbers, *columns = zip(*runs, strict=True)
    owners = np.repeat(numbers, list(map(len, columns[0])))
    hashes, places = map(np.concatenate, columns)
    order = np.argsort(hashes, kind="stable")
    shared = np.flatnonzero(np.diff(hashes[order]) == 0)
    first, second = order[shared], order[shared + 1]
    keys = np.column_stack([owners[first], owners[second], places[second] - places[first]])
    keys, examples, votes = np.unique(keys, axis=0, return_index=True, return_counts=True)
    copies: list[Copy] = []
    chance = _Chance(recordings)
    tried: Counter[tuple[int, int]] = Counter()
    for row in np.argsort(-votes, kind="stable"):
        one, other, offset = keys[row].tolist()
        tried[one, other] += 1
        if tried[one, other] <= _OFFSETS_PER_PAIR and (one != other or offset):
            place = int(places[first[examples[row]]])
            pair = recordings[one], recordings[other]
            matches = _equal_stretch(*pair, place, offset)
            copies += [match for match in matches if not chance.explains(match, *pair)]
    return copies


class _Chance:
    """Judges equal stretches by the number of pairs of places at which they could have arisen."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        n_samples = max(sum(map(len, recordings)), 2)
        self._needed_bits = math.log2(n_samples**2 / 2 / _CHANCE)
        self._surprisals: dict[tuple[int, int], Surprisal] = {}

    def explains(self, match: Copy, one: Recording, other: Recording) -> bool:
        """Channels may be derived from one another, so one of them must be unlikely by itself."""
        first, second = match.starts
        for ours, theirs in zip(*_paired_channels(one, other), strict=True):
            a = _comparable(one.signal[first : first + match.length, ours])
            b = _comparable(other.signal[second : second + match.length, theirs])
            breaks = np.r_[-1, np.flatnonzero(~_equal(a, b)), match.length]
            longest = np.diff(breaks).argmax()
            start, stop = breaks[longest] + 1, breaks[longest + 1]
            if self._is_unlikely(one, ours, first + start, first + stop) and self._is_unlikely(
                other, theirs, second + start, second + stop
            ):
                return False
        return True

    def _is_unlikely(self, recording: Recording, channel: int, start: int, stop: int) -> bool:
        if (key := (id(recording), channel)) not in self._surprisals:
            self._surprisals[key] = Surprisal(_comparable(recording.signal[:, channel]))
        return self._surprisals[key].reaches(self._needed_bits, start, stop)


def _one_in(rate: float) -> int:
    return max(1, int(rate // _RUNS_PER_S))


def _hashed_runs(channel: np.ndarray, rate: float, thinning: int) -> tuple[np.ndarray, np.ndarray]:
    """The hash of each telling run of turning points, and the sample in its middle."""
    one_in = np.uint64(_one_in(rate) * thinning)
    length = _TURNS_IF_SLOW if _one_in(rate) == 1 else _TURNS_IF_FAST
    hashes, places = [np.empty(0, np.uint64)], [np.empty(0, np.int64)]
    for start in range(0, len(channel), _CHUNK):
        turns, tokens = _turning_points(channel[start : start + _CHUNK])
        if len(tokens) < length:
            continue
        rolled, width = tokens, 1
        while width < length:
            rolled, width = _mixed(rolled[:-width]) + rolled[width:], 2 * width
        kept = np.flatnonzero((rolled >> np.uint64(32)) % one_in == 0)
        ordered = np.sort(tokens[kept[:, None] + np.arange(length)], axis=1)
        kept = kept[1 + np.count_nonzero(np.diff(ordered), axis=1) >= _DISTINCT_SHARE * length]
        hashes.append(rolled[kept])
        places.append(start + turns[kept + length // 2])
    every = np.concatenate(hashes)
    _, which, repeats = np.unique(every, return_inverse=True, return_counts=True)
    # The runs that lead into a pattern are unique, but mostly made of it.
    rare = ~maximum_filter1d(repeats[which] >= _PATTERN_FROM_REPEATS, 2 * length + 1)
    return every[rare], np.concatenate(places)[rare]


def _turning_points(channel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the channel turns, and a number for each turn that does not depend on its place."""
    known = np.flatnonzero(np.isfinite(channel))
    values = _comparable(channel[known])
    moved = np.flatnonzero(values[1:] != values[:-1])
    rising = values[moved + 1] > values[moved]
    turns = moved[1:][rising[1:] != rising[:-1]]
    levels = values[turns[1:]].view(np.uint32).astype(np.uint64)
    distances = np.diff(known[turns]).astype(np.uint64)
    return known[turns[1:]], _mixed(levels << np.uint64(32) | distances)


def _comparable(values: np.ndarray) -> np.ndarray:
    """In single precision, which a copy may have been saved in, and without negative zeros."""
    with np.errstate(over="ignore"):
        return np.asarray(values.astype(np.float32) + np.float32(0))


def _mixed(numbers: np.ndarray) -> np.ndarray:
    for factor in _MIXERS:
        numbers = (numbers ^ numbers >> np.uint64(31)) * factor
    return numbers


def _paired_channels(one: Recording, other: Recording) -> tuple[list[int], list[int]]:
    """The columns of each that correspond: by name, or by position if no name is shared."""
    names = [name for name in one.channels if name in other.channels]
    ours, theirs = ([r.channels.index(name) for name in names] for r in (one, other))
    if not names and len(one.channels) == len(other.channels):
        ours = theirs = list(range(len(one.channels)))
    return ours, theirs


def _equal(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray((a == b) | (np.isnan(a) & np.isnan(b)))


def _equal_stretch(one: Recording, other: Recording, place: int, offset: int) -> Iterator[Copy]:
    """The stretch around `place`, if it is long and most of the channels that vary in it agree.

    One channel in common is no copy: it may be a stimulus, or the temperature of the room.
    """
    ours, theirs = _paired_channels(one, other)
    shortest = reach = max(_FEWEST_SAMPLES, round(_SHORTEST_S * one.rate))
    while ours:  # the reach doubles, so that a chance match costs little
        begin, end = (
            max(0, -offset, place - reach),
            min(len(one), len(other) - offset, place + reach),
        )
        a = _comparable(one.signal[begin:end, ours])
        b = _comparable(other.signal[begin + offset : end + offset, theirs])
        varies = np.fmax.reduce(a) > np.fmin.reduce(a)
        equal = _equal(a, b)[:, varies]
        breaks = begin + np.r_[-1, np.flatnonzero(2 * equal.sum(axis=1) <= varies.sum()), len(a)]
        after = np.searchsorted(breaks, place)
        start, stop = int(breaks[after - 1]) + 1, int(breaks[after])
        if start > place - reach and stop < place + reach:
            if stop - start >= shortest:
                yield Copy((one.name, other.name), (start, start + offset), stop - start)
            return
        reach *= 2
