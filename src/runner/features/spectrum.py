"""Where in frequency a window's power lies."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import entr

FEWEST_SAMPLES = 8
_QUIETEST = 1e-4
"""A band's power counts as at least this share of the window's, so that its logarithm is finite."""


def power_spectrum(windows: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and each row's power at them, which adds up to about its variance."""
    size = windows.shape[1]
    taper = np.hanning(size + 1)[:-1]
    centred = windows - windows.mean(axis=1, keepdims=True)
    power = np.square(np.abs(np.fft.rfft(centred * taper))) / (size * np.square(taper).sum())
    power[:, 1 : (size + 1) // 2] *= 2
    return np.fft.rfftfreq(size, 1 / rate), power


def spectral_features(
    windows: np.ndarray, rate: float, edges_hz: Sequence[float]
) -> dict[str, np.ndarray]:
    """The dominant and the mean frequency, the entropy, and the log power between the edges.

    A band that holds no frequency of so short a window is left out.
    """
    if windows.shape[1] < FEWEST_SAMPLES:
        return {}
    hertz, power = power_spectrum(windows, rate)
    total = power.sum(axis=1) + 1e-20
    shares = power / total[:, None]
    columns = {
        "dominant_hz": hertz[1:][power[:, 1:].argmax(axis=1)],
        "mean_hz": shares @ hertz,
        "spectral_entropy": entr(shares).sum(axis=1) / np.log(len(hertz)),
    }
    for low, high in pairwise(edges_hz):
        if (band := (hertz > low) & (hertz <= high)).any():
            inside = power[:, band].sum(axis=1)
            columns[f"log_power_{low:.3g}_{high:.3g}hz"] = np.log10(inside + _QUIETEST * total)
    return columns
