"""The rate and the regularity of the heartbeats that were found in a waveform."""

import numpy as np

from runner.features.hrv import interval_features
from runner.features.series import (
    TINY,
    Columns,
    count_of,
    divided,
    mean_of,
    quantile_of,
    values_at,
    variation_of,
)

_SHORTEST_FOR_SPECTRUM_S = 25.0
_ODD_INTERVAL = 0.2
"""An interval that differs from the median by this share is an extra or a missed beat."""


def rhythm_features(beats_s: np.ndarray, seconds: float) -> Columns:
    """From each window's beat times, in seconds from its start.

    Heart rate variability uses only the intervals near the median. The measures of irregularity
    use all of them, since there the odd ones are what matters.
    """
    intervals = np.diff(beats_s, axis=1)
    usual = quantile_of(intervals)
    relative = intervals / usual[:, None]
    is_odd = np.abs(relative - 1) > _ODD_INTERVAL
    normal_ms = np.where(is_odd, np.nan, 1000 * intervals)
    with_spectrum = seconds >= _SHORTEST_FOR_SPECTRUM_S
    return {
        "rate_bpm": 60 / usual,
        "beats_per_min": count_of(beats_s) * 60 / seconds,
        "interval_variation": variation_of(intervals),
        "interval_step": quantile_of(np.abs(np.diff(relative, axis=1))),
        "shortest_interval": quantile_of(relative, 0),
        "longest_interval": quantile_of(relative, 1),
        "odd_intervals": divided(is_odd.sum(axis=1), count_of(intervals)),
    } | interval_features(beats_s[:, 1:], normal_ms, seconds if with_spectrum else None)


def beat_likeness(shapes: np.ndarray) -> np.ndarray:
    """The mean correlation of a window's beats with the sum of its other beats, from 0 for noise
    to 1. It is a usual index of signal quality (Orphanidou et al., 2015).

    `shapes` is (windows, beats, samples), with NaN in a beat that is incomplete or absent.
    """
    shapes = shapes - shapes.mean(axis=2, keepdims=True)
    others = np.nansum(shapes, axis=1, keepdims=True) - shapes
    sizes = np.linalg.norm(shapes, axis=2) * np.linalg.norm(others, axis=2)
    return np.nan_to_num(mean_of((shapes * others).sum(axis=2) / (sizes + TINY)))


def around_beats(windows: np.ndarray, places: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The signal at these offsets from each beat, in samples, as (windows, beats, offsets)."""
    return values_at(windows, places[:, :, None] + offsets)
