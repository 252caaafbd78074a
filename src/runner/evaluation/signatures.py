"""Short hashes by which a saved model recognizes the recordings that it was trained on.

A signature is the hash of 32 turning points of one channel: how far apart they are, and whether
each swing is larger than the one before. Renaming, trimming or rescaling a recording changes none
of that. A model keeps the lowest hashes of each recording, from which no signal can be rebuilt.
"""

import base64
import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from runner.core.recording import Recording

_TURNS = 32
_PHRASE, _FEWEST_PHRASES = 4, 24
"""A run must hold this many different phrases of four turns, or it could recur by chance."""
_MOST_PER_RECORDING, _MOST_IN_ALL = 128, 20_000
_TRIED_PER_KEPT = 8
_FEWEST_LEVELS = 12
"""A recording that is too short for a run is hashed whole, if it has this many different values."""
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9], np.uint64)


def signatures_of(recordings: Sequence[Recording]) -> str:
    """The signatures of these recordings, as text. Stored models rely on this exact hash."""
    count = int(np.clip(_MOST_IN_ALL // max(len(recordings), 1), 2, _MOST_PER_RECORDING))
    kept = [np.empty(0, np.uint64)]
    for recording in recordings:
        runs = [_irregular_hashes(channel, count) for channel in recording.signal.T]
        kept += [np.unique(np.concatenate(runs))[:count], _whole_hash(recording)]
    return base64.b64encode(np.unique(np.concatenate(kept)).astype("<u8").tobytes()).decode()


def recognized(recordings: Sequence[Recording], signatures: Sequence[str]) -> list[str]:
    """The names of the recordings that hold one of these signatures."""
    known = np.sort(np.frombuffer(b"".join(map(base64.b64decode, signatures)), "<u8"))

    def is_known(hashes: np.ndarray) -> bool:
        return bool((known[np.searchsorted(known, hashes) % len(known)] == hashes).any())

    def hashes_of(recording: Recording) -> Iterator[np.ndarray]:
        yield _whole_hash(recording)
        for channel in recording.signal.T:
            yield _rolling_hashes(_turns(channel), _TURNS)

    return [r.name for r in recordings if len(known) and any(map(is_known, hashes_of(r)))]


def _irregular_hashes(channel: np.ndarray, count: int) -> np.ndarray:
    turns = _turns(channel)
    hashes = _rolling_hashes(turns, _TURNS)
    if not len(hashes):
        return hashes
    lowest = np.argsort(hashes)[: _TRIED_PER_KEPT * count]
    phrases = sliding_window_view(_rolling_hashes(turns, _PHRASE), _TURNS - _PHRASE + 1)[lowest]
    n_different = 1 + np.count_nonzero(np.diff(np.sort(phrases, axis=1)), axis=1)
    return np.asarray(hashes[lowest[n_different >= _FEWEST_PHRASES]][:count])


def _turns(channel: np.ndarray) -> np.ndarray:
    """A number for each turning point, which depends on neither its place nor the scale."""
    values = channel[np.isfinite(channel)]
    moved = np.flatnonzero(values[1:] != values[:-1])
    rising = values[moved + 1] > values[moved]
    places = moved[1:][rising[1:] != rising[:-1]]
    swings = np.abs(np.diff(values[places]))
    grows = swings[1:] > 1.01 * swings[:-1]  # with a margin, so that rounding breaks no tie
    return np.asarray(2 * np.diff(places)[1:] + grows, np.uint64)


def _rolling_hashes(numbers: np.ndarray, length: int) -> np.ndarray:
    """The hash of each run of that many numbers. The length is a power of two."""
    hashes, width = _mixed(numbers), 1
    while width < length:
        hashes, width = _mixed(_mixed(hashes[:-width]) + hashes[width:]), 2 * width
    return hashes


def _mixed(numbers: np.ndarray) -> np.ndarray:
    for factor in _MIXERS:
        numbers = (numbers ^ numbers >> np.uint64(31)) * factor
    return numbers


def _whole_hash(recording: Recording) -> np.ndarray:
    with np.errstate(over="ignore"):
        values = np.nan_to_num(recording.signal).astype("<f4") + np.float32(0)
    # Steps of one size, as in a counter, can be the same in unrelated data.
    if len(np.unique(np.diff(values[:4096], axis=0))) < _FEWEST_LEVELS:
        return np.empty(0, np.uint64)
    return np.frombuffer(hashlib.sha256(values.tobytes()).digest()[:8], "<u8")
