"""How unlikely a stretch of a channel is, in bits, by the statistics of that channel itself.

A stretch of n bits recurs at a given place with a chance of about 2^-n. A noisy signal has several
bits per sample, while a count that is mostly zero, or a value held for seconds, has very few.
"""

from collections.abc import Iterator

import numpy as np

_FEWEST_CONTEXTS = 8
"""A context must occur this often to predict what follows it, so a copy cannot predict itself."""
_LONGEST_CONTEXT = 16
_BLOCK = 2**15
"""Statistics are taken over at most this many runs, which bounds the work for a long copy."""
_SLOPE_STEPS = 64  # per power of two, so that rounding errors do not make equal slopes differ


class Surprisal:
    """The channel is described by its values and by its slopes, and the shorter description counts.

    Slopes suit a signal that wanders or was interpolated. Missing values are passed over.
    """

    def __init__(self, channel: np.ndarray) -> None:
        places = np.flatnonzero(np.isfinite(channel))
        values = channel[places].astype(float)
        fraction, exponent = np.frexp(np.diff(values))
        slopes = np.ldexp(np.round(2 * _SLOPE_STEPS * fraction), exponent)
        self._descriptions = _Runs(values, places), _Runs(slopes, places[1:])

    def reaches(self, bits: float, start: int, stop: int) -> bool:
        """Whether the samples from `start` to `stop` hold at least this many bits."""
        return all(
            any(total >= bits for total in runs.running_totals(start, stop))
            for runs in self._descriptions
        )


class _Runs:
    """A series as runs of equal values, so that holding a value for longer adds no information."""

    def __init__(self, values: np.ndarray, places: np.ndarray) -> None:
        firsts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
        self._values, self._starts = values[firsts], places[firsts]
        n_whole = max(len(firsts) - 1, 0)
        self._edges = np.linspace(0, n_whole, n_whole // _BLOCK + 2).astype(int)
        self._bits: dict[int, np.ndarray] = {}

    def running_totals(self, start: int, stop: int) -> Iterator[float]:
        """The bits of the runs that lie wholly within these samples, summed block by block."""
        first, last = np.searchsorted(self._starts, [start + 1, stop]) - [0, 1]
        total = 0.0
        for low, high in zip(self._edges[:-1], self._edges[1:], strict=True):
            if max(low, first) < min(high, last):
                if low not in self._bits:
                    lengths = np.diff(self._starts[low : high + 1])
                    self._bits[low] = _bits_per_run(self._values[low:high], lengths)
                total += self._bits[low][max(first - low, 0) : last - low].sum()
                yield total


def _bits_per_run(values: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """A Markov model of variable order, over each run's value and then its length.

    Each symbol's chance is its frequency after the longest context that is common. The symbol
    itself is among those counted, so the estimate errs towards too few bits.
    """
    symbols = np.column_stack([_numbered(values), _numbered(lengths)]).ravel()
    size = len(symbols)
    bits, places = np.zeros(size), np.arange(size)
    contexts = places % 2
    for order in range(_LONGEST_CONTEXT + 1):
        bits[places] = np.log2(_counts(contexts) / _counts(contexts * size + symbols[places]))
        has_past = places > order
        places = places[has_past]
        contexts = contexts[has_past] * size + symbols[places - order - 1]
        is_common = _counts(contexts) >= _FEWEST_CONTEXTS
        places, contexts = places[is_common], _numbered(contexts[is_common])
    return np.asarray(bits.reshape(-1, 2).sum(axis=1), np.float32)


def _numbered(items: np.ndarray) -> np.ndarray:
    return np.unique(items, return_inverse=True)[1]


def _counts(items: np.ndarray) -> np.ndarray:
    """How often each item's value occurs."""
    numbers = _numbered(items)
    return np.bincount(numbers)[numbers]
