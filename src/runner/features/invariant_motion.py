"""Features of three-axis sensors that depend neither on their orientation nor on their unit.

They describe the shape and the rhythm of a movement, and not its size. The size depends on where
the sensor is worn: climbing stairs shakes the waist more than walking does, but the thigh less.
"""

from itertools import pairwise

import numpy as np

from runner.features.motion import Columns, correlation, shape_features
from runner.features.spectrum import FEWEST_SAMPLES, power_spectrum

_TINY = 1e-12
_NOISE = 0.01
"""Of a window's mean magnitude. Smaller movements are lost in the device's own noise."""
_BANDS_HZ = (0, 1.2, 2.6, 5, 10)
_STEPS_HZ = np.arange(1.2, 3.21, 0.025)
"""The step rates that are tried, from a slow climb to a run."""


def acceleration_features(vectors: np.ndarray, rate: float) -> Columns:
    """From (windows, size, 3). The mean of a window stands for gravity."""
    magnitude = np.linalg.norm(vectors, axis=2)
    one_g = magnitude.mean(axis=1, keepdims=True) + _TINY
    vectors, down = vectors / one_g[:, :, None], directions(vectors)
    vertical = np.einsum("wsa,wa->ws", vectors, down)
    horizontal = np.linalg.norm(vectors - vertical[:, :, None] * down[:, None], axis=2)
    quarter = max(vectors.shape[1] // 4, 1)
    first, last = directions(vectors[:, :quarter]), directions(vectors[:, -quarter:])
    return {
        **_shape_and_rhythm("magnitude", magnitude / one_g, rate),
        **_shape_and_rhythm("vertical", vertical, rate),
        "vertical*horizontal:correlation": correlation(vertical, horizontal),
        "gravity:root_turn": np.sqrt(np.linalg.norm(first - last, axis=1)),
    }


def vector_features(vectors: np.ndarray, rate: float) -> Columns:
    """For any other sensor, such as a gyroscope."""
    centred = vectors - vectors.mean(axis=1, keepdims=True)
    variances = np.linalg.eigvalsh(np.einsum("wsa,wsb->wab", centred, centred)).clip(min=0)
    magnitude = np.linalg.norm(vectors, axis=2)
    relative = magnitude / (magnitude.mean(axis=1, keepdims=True) + _TINY)
    return _shape_and_rhythm("magnitude", relative, rate) | {
        "main_axis:share": variances[:, 2] / (variances.sum(axis=1) + _TINY)
    }


def sizes(vectors: np.ndarray, rate: float) -> Columns:
    """What tells movement from rest, and the direction of gravity. These are not invariant."""
    magnitude = np.linalg.norm(vectors, axis=2)
    usual = magnitude.mean(axis=1) + _TINY
    return {
        "log_size": np.log10(usual),
        "log_movement": np.log10(magnitude.std(axis=1) / usual + _NOISE),
        "steady_share": np.linalg.norm(vectors.mean(axis=1), axis=1) / usual,
        **dict(zip("xyz", directions(vectors).T, strict=True)),
    }


def directions(vectors: np.ndarray) -> np.ndarray:
    """The unit vector of each window's mean."""
    means = vectors.mean(axis=1)
    return np.asarray(means / (np.linalg.norm(means, axis=1, keepdims=True) + _TINY))


def _shape_and_rhythm(name: str, values: np.ndarray, rate: float) -> Columns:
    centred = values - values.mean(axis=1, keepdims=True)
    dips, peaks = np.abs(np.quantile(centred, [0.05, 0.95], axis=1)) + _NOISE
    shape = shape_features(values, rate)
    steps = 10 ** shape["log_jerk"] / rate
    columns = {
        "skewness": shape["skewness"],
        "log_kurtosis": shape["log_kurtosis"],
        "log_peaks_over_dips": np.log10(peaks / dips),
        "log_roughness": np.log10((steps + _NOISE) / (centred.std(axis=1) + _NOISE)),
    }
    if values.shape[1] >= FEWEST_SAMPLES:
        hertz, power = power_spectrum(values, rate)
        for low, high in pairwise(_BANDS_HZ):
            if (band := (hertz > low) & (hertz <= high)).any():
                share = power[:, band].sum(axis=1) / (power.sum(axis=1) + _TINY)
                columns[f"root_share_{low:g}_{high:g}hz"] = np.sqrt(share)
    if values.shape[1] >= FEWEST_SAMPLES and rate > 2 * _STEPS_HZ[-1]:
        # The bins of a short window's spectrum lie too far apart to tell one pace from another.
        waves = np.exp(-2j * np.pi * np.outer(np.arange(values.shape[1]) / rate, _STEPS_HZ))
        columns["step_hz"] = _STEPS_HZ[np.abs(centred @ waves).argmax(axis=1)]
    return {f"{name}:{feature}": column for feature, column in columns.items()}
