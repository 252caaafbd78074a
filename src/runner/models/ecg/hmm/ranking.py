"""The forward algorithm in single precision, for telling which of several models suits best.

It is within about 0.01 of the log-likelihood, where rival chains differ by tens. Beside `_forward`
in the numba backend, it also computes emissions only for the states that a frame allows.
"""

import numpy as np
from numba import float32, njit, uint64

_NEVER = np.float32(-1e30)
_FAR = 20.0
"""Two log-probabilities further apart than this add up to the larger."""

_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


def _softplus_series() -> tuple[np.float32, ...]:
    """log(1 + exp(-d)) as a polynomial in (1 - d / _FAR) ** 8, highest power first."""
    distances = np.linspace(0, _FAR, 400)
    powers = np.vander((1 - distances / _FAR) ** 8, 8)[:, :-1]
    return tuple(np.linalg.lstsq(powers, np.log1p(np.exp(-distances)))[0].astype(np.float32))


_SERIES = _softplus_series()


@_kernel
def _log_add(a: np.float32, b: np.float32) -> np.float32:
    nearness = max(float32(1) - abs(a - b) * float32(1 / _FAR), float32(0))
    for _ in range(3):
        nearness *= nearness
    gain = float32(0)
    for coefficient in _SERIES:
        gain = (gain + coefficient) * nearness
    return max(a, b) + gain


@_kernel
def _products(frames: np.ndarray, count: int) -> np.ndarray:
    length, size = frames.shape
    products = np.empty((count, length), np.float32)
    products[0] = 1
    for t in range(length):
        for i in range(size):
            products[1 + i, t] = frames[t, i]
    row = 1 + size
    for i in range(size):
        for j in range(i, size):
            one, other, product = products[1 + i], products[1 + j], products[row]
            for t in range(length):
                product[t] = one[t] * other[t]
            row += 1
    return np.ascontiguousarray(products.T)


@_kernel
def rough_scores(
    weights: np.ndarray,
    stay: np.ndarray,
    enter: np.ndarray,
    skip: np.ndarray,
    skip_from: int,
    skip_to: int,
    frames: np.ndarray,
    bounds: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
) -> np.ndarray:
    """(sequences, models). The models are a `_Bank`'s, with a row of `weights` per state."""
    k = len(skip)
    scores = np.empty((len(bounds) - 1, k))
    alpha = np.empty((2, len(stay) + k), np.float32)  # as in `_forward`
    for n in range(len(scores)):
        a, b = bounds[n], bounds[n + 1]
        products, start = _products(frames[a:b], weights.shape[1]), a
        while start < b:
            end = start + 1
            while end < b and lowest[end] == lowest[start] and highest[end] == highest[start]:
                end += 1
            first, stop = lowest[start] * k, (highest[start] + 1) * k
            emissions = np.dot(products[start - a : end - a], weights[first:stop].T)
            may_skip = skip_to > skip_from and lowest[start] <= skip_to <= highest[start]
            for t in range(start, end):
                now, before, row = uint64(t & 1), uint64(1 - (t & 1)), uint64(t - start)
                shift, step = uint64(first), uint64(k)
                if t < start + 2:  # after that, both rows hold only this range
                    alpha[now] = _NEVER
                if t == a:
                    alpha[now, first + k : stop + k] = emissions[0]
                    continue
                for own in range(uint64(stop - first)):
                    s = own + shift
                    alpha[now, s + step] = emissions[row, own] + _log_add(
                        alpha[before, s + step] + stay[s], alpha[before, s] + enter[s]
                    )
                source, target = uint64(skip_from * k), uint64(skip_to * k)
                for m in range(step if may_skip else uint64(0)):
                    skipped = alpha[before, source + step + m] + skip[m]
                    alpha[now, target + step + m] = _log_add(
                        alpha[now, target + step + m], skipped + emissions[row, target - shift + m]
                    )
            start = end
        for m in range(k):
            last = alpha[(b - 1) & 1, m + lowest[b - 1] * k :: k]
            scores[n, m] = last.max() + np.log(np.exp(last - last.max()).sum())
    return scores
