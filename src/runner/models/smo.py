"""libsvm's solver (Fan, Chen and Lin, 2005), on a whole kernel matrix in single precision.

libsvm copies each kernel row into a cache, cell by cell, and its loops branch. Here the rows are
read in place by loops that vectorize. scripts/benchmarks/svm.py compares the two.
"""

from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numba import njit

from runner.models.frozen.kernels import SolvedVectors

_MOST_STEPS_PER_ROW = 20
"""A problem that takes more has a large C, and gains from libsvm's shrinking."""
_BARRED = 1e30
_LEAST_CURVATURE = 1e-12

_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


def one_against_one(
    gram: np.ndarray, classes: np.ndarray, counts: np.ndarray, costs: np.ndarray, tol: float
) -> tuple[SolvedVectors, np.ndarray] | None:
    """The machine and the rows that it keeps, or None if it is left to libsvm.

    `gram` has a unit diagonal, and `counts` rows of each class in turn. `costs` is C per class.
    """
    spans = list(pairwise([0, *counts.cumsum()]))
    weights, biases = np.zeros((len(classes) - 1, len(gram))), []
    for a, b in combinations(range(len(classes)), 2):
        own, bias = _solve(gram, *spans[a], *spans[b], costs[a], costs[b], tol)
        if np.isnan(bias):
            return None
        weights[b - 1, slice(*spans[a])], weights[a, slice(*spans[b])] = np.split(own, [counts[a]])
        biases.append(bias)
    kept = np.asarray(weights.any(axis=0))
    sign = -1 if len(classes) == 2 else 1  # as scikit-learn reports it
    size = int(kept.sum())
    machine = SolvedVectors(
        classes_=classes,
        n_features_in_=size,
        shape_fit_=(size, size),
        support_=np.arange(size),
        support_vectors_=np.empty((0, 0)),
        n_support_=np.array([kept[slice(*span)].sum() for span in spans]),
        dual_coef_=sign * weights[:, kept],
        intercept_=sign * np.array(biases),
        kernel="precomputed",
        gamma=0.0,
        coef0=0.0,
        degree=0,
    )
    return (machine, np.flatnonzero(kept)) if machine.n_support_.all() else None


@_kernel
def _solve(
    gram: np.ndarray,
    first_a: int,
    stop_a: int,
    first_b: int,
    stop_b: int,
    cost_a: float,
    cost_b: float,
    tol: float,
) -> tuple[np.ndarray, float]:
    """Each row's weight, positive in class a, and the bias; NaN if it takes too many steps."""
    split = stop_a - first_a
    size = split + stop_b - first_b
    weights, lowest, highest = np.zeros(size), np.zeros(size), np.zeros(size)
    highest[:split], lowest[split:] = cost_a, -cost_b
    residual = np.where(highest > 0, 1.0, -1.0)
    # Added to a residual, these rule out a row that is at its bound, without a branch.
    no_rise = np.where(highest > 0, 0.0, _BARRED).astype(np.float32)
    no_fall = np.where(lowest < 0, 0.0, _BARRED).astype(np.float32)
    row_i, row_j, scores = np.empty((3, size), np.float32)
    scores[:] = residual - no_rise
    for _ in range(_MOST_STEPS_PER_ROW * size):
        i = _argmax(scores)
        _join(
            gram[first_a + i if i < split else first_b + i - split], first_a, first_b, split, row_i
        )
        top, beyond = residual[i], False
        for t in range(size):
            gap = np.float32(top - residual[t]) - no_fall[t]
            beyond |= gap >= np.float32(tol)
            gap = max(gap, np.float32(0))
            scores[t] = gap * gap / max(np.float32(1) - row_i[t], np.float32(_LEAST_CURVATURE))
        if not beyond or no_rise[i]:
            free = (no_rise == 0) & (no_fall == 0)
            middle = (top + (residual + no_fall).min()) / 2
            return weights, residual[free].mean() if free.any() else middle
        j = _argmax(scores)
        _join(
            gram[first_a + j if j < split else first_b + j - split], first_a, first_b, split, row_j
        )
        room_i, room_j = highest[i] - weights[i], weights[j] - lowest[j]
        step = min(room_i, room_j, (top - residual[j]) / max(2 - 2 * row_i[j], _LEAST_CURVATURE))
        weights[i] = highest[i] if step == room_i else weights[i] + step
        weights[j] = lowest[j] if step == room_j else weights[j] - step
        for t in (i, j):
            no_rise[t] = _BARRED * (weights[t] >= highest[t])
            no_fall[t] = _BARRED * (weights[t] <= lowest[t])
        for t in range(size):
            residual[t] -= step * (np.float64(row_i[t]) - row_j[t])
            scores[t] = np.float32(residual[t]) - no_rise[t]
    return weights, np.nan


@_kernel
def _join(row: np.ndarray, first_a: int, first_b: int, split: int, out: np.ndarray) -> None:
    """The two classes' parts of a kernel row, end to end."""
    for source, target in ((row[first_a:], out[:split]), (row[first_b:], out[split:])):
        for t in range(len(target)):
            target[t] = source[t]


@_kernel
def _argmax(values: np.ndarray) -> int:
    """The last of the largest. Two maxima of 32-bit integers vectorize, and a search does not."""
    bits: Any = values.view(np.int32)
    best: Any = np.int32(np.iinfo(np.int32).min)
    for t in range(len(bits)):
        best = max(best, _in_order(bits[t]))
    best = _in_order(best)
    found: Any = np.int32(0)
    for t in range(len(bits)):
        found = max(found, np.int32(t) if bits[t] == best else np.int32(0))
    return int(found)


@_kernel
def _in_order(bits: Any) -> Any:
    """A float's bits as an integer that sorts as the float does, and back again."""
    return np.int32(bits ^ np.int32(np.int32(bits >> 31) & 0x7FFFFFFF))
