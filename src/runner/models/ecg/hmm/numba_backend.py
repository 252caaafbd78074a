"""The HMM algorithms for left-right models, in the log domain and free of the GIL.

A Gaussian's log-density is linear in a frame's products (1, x_i, x_i x_j), so the emissions of all
states of all models are one matrix product. The recursions touch two diagonals and the skip.
Several models are interleaved, state by state, so one vectorized loop advances them all.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit, uint64

from runner.models.ecg.hmm.left_right import LeftRight, Sequences
from runner.models.ecg.hmm.ranking import rough_scores

_NEVER = -1e30
"""Stands for log(0): fast maths may assume that no value is infinite."""

_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
_upper_triangle = lru_cache(np.triu_indices)


class _Bank(NamedTuple):
    """Log-probabilities of several models; state s of model k is at s * n_models + k."""

    weights: np.ndarray
    stay: np.ndarray
    enter: np.ndarray
    skip: np.ndarray
    skip_from: int
    skip_to: int
    n_models: int


def log_likelihoods(models: Sequence[LeftRight], sequences: Sequences) -> np.ndarray:
    return np.asarray(_score_all(_bank(*models), *_arrays(sequences)))


def ranking_scores(models: Sequence[LeftRight], sequences: Sequences) -> np.ndarray:
    bank = _bank(*models)
    single = [np.ascontiguousarray(own, np.float32) for own in (bank.weights.T, *bank[1:4])]
    arguments: list[Any] = [*single, bank.skip_from, bank.skip_to, *_arrays(sequences)]
    return np.asarray(rough_scores(*arguments))


def viterbi(model: LeftRight, sequences: Sequences) -> np.ndarray:
    return np.asarray(_viterbi_all(_bank(model), *_arrays(sequences)))


def posteriors(model: LeftRight, sequences: Sequences) -> tuple[np.ndarray, np.ndarray]:
    probabilities, scores = _posteriors_all(_bank(model), *_arrays(sequences))
    return probabilities, scores


def _arrays(sequences: Sequences) -> tuple[np.ndarray, ...]:
    return (
        np.ascontiguousarray(sequences.frames, dtype=float),
        sequences.bounds,
        np.ascontiguousarray(sequences.lowest, dtype=np.int16),
        np.ascontiguousarray(sequences.highest, dtype=np.int16),
    )


@lru_cache(maxsize=256)  # on a short record, inverting covariances costs as much as scoring
def _bank(*models: LeftRight) -> _Bank:
    size = models[0].means.shape[1]
    means = np.stack([model.means for model in models], axis=1).reshape(-1, size)
    covariances = np.stack([model.covariances for model in models], axis=1).reshape(-1, size, size)
    precisions = np.linalg.inv(covariances)
    linear = np.einsum("sij,sj->si", precisions, means)
    constant = (linear * means).sum(axis=1) + np.linalg.slogdet(2 * np.pi * covariances)[1]
    i, j = _upper_triangle(size)
    quadratic = precisions[:, i, j] * np.where(i == j, -0.5, -1.0)
    advance, skip = zip(*(model.departures() for model in models), strict=True)
    return _Bank(
        np.ascontiguousarray(np.column_stack([-constant / 2, linear, quadratic]).T),
        _log(np.column_stack([model.stay for model in models]).ravel()),
        _log(np.concatenate([np.zeros(len(models)), np.column_stack(advance)[:-1].ravel()])),
        _log(np.array(skip)),
        int(models[0].skip_from),
        int(models[0].skip_to),
        len(models),
    )


def _log(probabilities: np.ndarray) -> np.ndarray:
    return np.log(probabilities, out=np.full(len(probabilities), _NEVER), where=probabilities > 0)


@_kernel
def _exp_of_negative(distance: float) -> float:
    """exp(-distance) within 1e-9, by multiplications alone: a call to libm would not vectorize."""
    x = min(distance, 40.0) * (-1 / 64)
    power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(6):
        power *= power
    return power


@_kernel
def _log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b)) within 2e-9, with log1p as the series of the inverse tanh."""
    smaller = _exp_of_negative(abs(a - b))
    z = smaller / (2 + smaller)
    z2 = z * z
    z4 = z2 * z2
    low = (2 + z2 * (2 / 3)) + z4 * (2 / 5 + z2 * (2 / 7))
    high = (2 / 9 + z2 * (2 / 11)) + z4 * (2 / 13 + z2 * (2 / 15))
    return max(a, b) + z * (low + z4 * z4 * high)


@_kernel
def _emissions(frames: np.ndarray, weights: np.ndarray) -> np.ndarray:
    length, size = frames.shape
    products = np.empty((length, len(weights)))
    for t in range(length):
        products[t, 0] = 1
        column = 1 + size
        for i in range(size):
            products[t, 1 + i] = frames[t, i]
            for j in range(i, size):
                products[t, uint64(column)] = frames[t, i] * frames[t, uint64(j)]
                column += 1
    return np.dot(products, weights)


# Indices in the inner loops are unsigned, which spares numba's check for negative ones.


@_kernel
def _forward(
    bank: _Bank, emissions: np.ndarray, lowest: np.ndarray, highest: np.ndarray, alpha: np.ndarray
) -> None:
    """Fill `alpha`, whose rows are reused in turn if they are fewer than the frames.

    Each row begins with one impossible state per model, as the first state's predecessor.
    """
    _, stay, enter, skip, skip_from, skip_to, n_models = bank
    k = uint64(n_models)
    for t in range(len(emissions)):
        now, before = uint64(t % len(alpha)), uint64((t + len(alpha) - 1) % len(alpha))
        first, stop = uint64(lowest[t] * n_models), uint64((highest[t] + 1) * n_models)
        for s in range(alpha.shape[1]):
            alpha[now, s] = _NEVER
        if t == 0:
            for s in range(first, stop):
                alpha[now, s + k] = emissions[t, s]
            continue
        previous, current, emitted = alpha[before], alpha[now], emissions[t]
        for s in range(first, stop):
            current[s + k] = emitted[s] + _log_add(
                previous[s + k] + stay[s], previous[s] + enter[s]
            )
        if skip_to > skip_from and lowest[t] <= skip_to <= highest[t]:
            source, target = uint64(skip_from * n_models), uint64(skip_to * n_models)
            for m in range(k):
                skipped = previous[source + k + m] + skip[m] + emitted[target + m]
                current[target + k + m] = _log_add(current[target + k + m], skipped)


@_kernel
def _total(row: np.ndarray) -> float:
    top = row.max()
    return top + np.log(np.exp(row - top).sum())


@_kernel
def _score_all(
    bank: _Bank, frames: np.ndarray, bounds: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    scores = np.empty((len(bounds) - 1, bank.n_models))
    alpha = np.empty((2, len(bank.stay) + bank.n_models))
    for n in range(len(scores)):
        a, b = bounds[n], bounds[n + 1]
        _forward(bank, _emissions(frames[a:b], bank.weights), lowest[a:b], highest[a:b], alpha)
        last = alpha[(b - a - 1) % 2]
        for m in range(bank.n_models):
            scores[n, m] = _total(last[m + lowest[b - 1] * bank.n_models :: bank.n_models])
    return scores


@_kernel
def _posteriors_all(
    bank: _Bank, frames: np.ndarray, bounds: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The backward pass hands each state's probability back to its predecessors, in the shares
    that they gave to its forward value. That needs no logarithms."""
    weights, stay, enter, skip, skip_from, skip_to, _ = bank
    one = uint64(1)
    gamma = np.zeros((len(frames), len(stay)))
    scores = np.empty(len(bounds) - 1)
    moved = np.zeros(len(stay) + 1)
    for n in range(len(scores)):
        a, b = bounds[n], bounds[n + 1]
        emissions = _emissions(frames[a:b], weights)
        alpha = np.empty((b - a, len(stay) + 1))
        _forward(bank, emissions, lowest[a:b], highest[a:b], alpha)
        scores[n] = _total(alpha[-1])
        gamma[b - 1] = np.exp(alpha[-1, 1:] - scores[n])
        for t in range(b - a - 1, 0, -1):
            previous, current, emitted = alpha[t - 1], alpha[t], emissions[t]
            later, earlier = gamma[a + t], gamma[a + t - 1]
            for s in range(uint64(len(stay))):
                gap = current[s + one] - emitted[s] - previous[s] - enter[s]
                moved[s] = later[s] * _exp_of_negative(abs(gap))
            for s in range(uint64(len(stay))):
                earlier[s] = max(later[s] - moved[s], 0.0) + moved[s + one]
            if skip_to > skip_from:
                gap = current[skip_to + 1] - emitted[skip_to] - previous[skip_from + 1] - skip[0]
                skipped = min(later[skip_to] * _exp_of_negative(abs(gap)), earlier[skip_to])
                earlier[skip_to] -= skipped
                earlier[skip_from] += skipped
    return gamma, scores


@_kernel
def _viterbi_all(
    bank: _Bank, frames: np.ndarray, bounds: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """No back-pointers are kept: the way back repeats the choice, along the one path."""
    weights, stay, enter, skip, skip_from, skip_to, _ = bank
    one = uint64(1)
    path = np.empty(len(frames), np.int64)
    for n in range(len(bounds) - 1):
        a, b = bounds[n], bounds[n + 1]
        emissions = _emissions(frames[a:b], weights)
        best = np.full((b - a, len(stay) + 1), _NEVER)
        for s in range(lowest[a], highest[a] + 1):
            best[0, s + 1] = emissions[0, s]
        for t in range(1, b - a):
            for s in range(uint64(lowest[a + t]), uint64(highest[a + t] + 1)):
                arrival = max(best[t - 1, s + one] + stay[s], best[t - 1, s] + enter[s])
                best[t, s + one] = arrival + emissions[t, s]
            if lowest[a + t] <= skip_to <= highest[a + t]:
                skipped = best[t - 1, skip_from + 1] + skip[0] + emissions[t, skip_to]
                best[t, skip_to + 1] = max(best[t, skip_to + 1], skipped)
        state = path[b - 1] = int(best[-1, 1:].argmax())
        for t in range(b - a - 2, -1, -1):
            stayed, entered = best[t, state + 1] + stay[state], best[t, state] + enter[state]
            if state == skip_to and best[t, skip_from + 1] + skip[0] > max(stayed, entered):
                state = skip_from
            elif entered > stayed and state > 0:
                state -= 1
            path[a + t] = state
    return path
