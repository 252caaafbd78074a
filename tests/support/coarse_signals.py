"""Signals with few values or held values, which agree between independent subjects by chance."""

import numpy as np
from scipy.signal import lfilter


def wandering(rng, n, spread, memory=0.9):
    return lfilter([spread * np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=n))


def bouts(rng, n, on, off):
    """1 during bouts of about `on` samples, and 0 for about `off` samples between them."""
    lengths = rng.geometric(np.tile([1 / off, 1 / on], n // 2))
    edges = np.cumsum(lengths)
    return np.searchsorted(edges, np.arange(n), side="right") % 2


def held(values, times, n):
    return np.repeat(values, times)[:n]


def steps(rng, n):
    cadence = bouts(rng, n, 60, 90) * (rng.uniform(1.6, 2) + wandering(rng, n, 0.1))
    return np.diff(np.floor(np.cumsum(cadence)), prepend=0)


def resting_rate(rng, n):
    return np.round(rng.integers(60, 63) + wandering(rng, n, 1.2, 0.7))


def with_gaps(rng, n):
    return np.where(np.arange(n) % 5 == 0, held(resting_rate(rng, n), 5, n), np.nan)


COARSE = {
    "steps per second": steps,
    "noisy steps": lambda rng, n: bouts(rng, n, 20, 90) * rng.choice([1, 2, 2, 2, 3], n),
    "steps, distance and energy": lambda rng, n: np.outer(steps(rng, n), [1, 0.7, 0.04]),
    "SpO2 held for 4 s": lambda rng, n: held(np.round(97 + wandering(rng, n, 0.7, 0.6)), 4, n),
    "heart rate held for 5 s": lambda rng, n: held(resting_rate(rng, n), 5, n),
    "heart rate every 5 s": with_gaps,
    "interpolated heart rate": lambda rng, n: np.interp(
        np.arange(n) / 8, np.arange(n), resting_rate(rng, n)
    ),
    "temperature in tenths": lambda rng, n: held(np.round(33 + wandering(rng, n, 0.08), 1), 4, n),
    "sparse counts": lambda rng, n: rng.poisson(0.15, n),
    "bursts of counts": lambda rng, n: bouts(rng, n, 15, 120) * rng.poisson(1, n),
    "five sparse counts": lambda rng, n: rng.poisson(0.12, (n, 5)),
    "on and off": lambda rng, n: bouts(rng, n, 3, 6),
    "stages held for 30 s": lambda rng, n: held(rng.integers(4, size=n), 30, n),
}
