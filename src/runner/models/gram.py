"""The RBF kernel of all training rows with each other, in single precision."""

import threading

import numpy as np
from numba import njit

_PANEL = 128  # rows that stay in the processor's cache
_MOST_KEPT_CELLS = 2**25  # 134 MB
_kept = threading.local()


def symmetric_exp(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """exp(left @ right), which must be symmetric. It holds until this thread's next call."""
    gram = _square(len(left))
    for start in range(0, len(gram), _PANEL):
        panel = slice(start, start + _PANEL)
        exponents = left[panel] @ right[:, start:]
        _fill(gram, start, exponents.astype(np.float32, copy=False))
    return gram


def _square(size: int) -> np.ndarray:
    """Folds follow one another, and fresh memory costs as much as filling it."""
    if size**2 > _MOST_KEPT_CELLS:
        return np.empty((size, size), np.float32)
    if not hasattr(_kept, "cells"):
        _kept.cells = np.empty(_MOST_KEPT_CELLS, np.float32)  # takes no memory until it is used
    return np.asarray(_kept.cells[: size**2].reshape(size, size))


@njit(cache=True, nogil=True, fastmath={"contract", "nnan", "ninf", "nsz"})
def _fill(gram: np.ndarray, start: int, exponents: np.ndarray) -> None:
    """The rows from `start`, right of the diagonal, and their mirror image."""
    height, width = exponents.shape
    powers = np.empty(width, np.int32)
    for row in range(height):
        _exp(exponents[row], powers)
        target = gram[start + row, start:]
        for column in range(width):
            target[column] = exponents[row, column]
    for column in range(height, width):
        target = gram[start + column, start:]
        for row in range(height):
            target[row] = exponents[row, column]


@njit(cache=True, nogil=True, fastmath={"contract", "nnan", "ninf", "nsz"})
def _exp(values: np.ndarray, powers: np.ndarray) -> None:
    """In place and within 3e-7, as a power of two times a series. libm's does not vectorize."""
    f = np.float32
    for t in range(len(values)):
        twos = min(max(values[t], f(-60)), f(0)) * f(1 / np.log(2))
        whole = np.rint(twos)
        x = (twos - whole) * f(np.log(2))
        high = f(1 / 6) + x * (f(1 / 24) + x * (f(1 / 120) + x * f(1 / 720)))
        values[t] = f(1) + x * (f(1) + x * (f(1 / 2) + x * high))
        powers[t] = (np.int32(whole) + 127) << 23
    scales = powers.view(np.float32)
    for t in range(len(values)):
        values[t] *= scales[t]
