"""Zero-phase filters, and the removal of friction spikes."""

from functools import cache

import numpy as np


def band_pass(
    signal: np.ndarray, rate: float, low_hz: float, high_hz: float, order: int = 2
) -> np.ndarray:
    """A Butterworth filter run both ways along the last axis. `low_hz=0` gives a low-pass, and
    `high_hz` at or above half the rate a high-pass."""
    from scipy.signal import sosfiltfilt  # slow to import

    padding = min(signal.shape[-1] - 1, round(3 * rate / (low_hz or high_hz)))
    sections = butterworth(rate, low_hz, high_hz, order)
    return np.asarray(sosfiltfilt(sections, signal, padtype="even", padlen=padding))


@cache
def butterworth(rate: float, low_hz: float, high_hz: float, order: int) -> np.ndarray:
    from scipy.signal import butter

    if low_hz == 0:
        return np.asarray(butter(order, high_hz, "lowpass", fs=rate, output="sos"))
    if high_hz >= rate / 2:
        return np.asarray(butter(order, low_hz, "highpass", fs=rate, output="sos"))
    return np.asarray(butter(order, (low_hz, high_hz), "bandpass", fs=rate, output="sos"))


def remove_spikes(signal: np.ndarray, rate: float) -> np.ndarray:
    """Schmidt et al. (2010): while a half-second's peak exceeds three times the median of such
    peaks, erase it from the zero crossing before it to the one after.

    Windows of digital silence stay out of the median, or they would have all the sound erased.
    """
    cleaned = signal.copy()
    size = max(1, round(rate / 2))
    windows = np.split(cleaned, np.arange(size, len(cleaned), size))
    peaks = np.array([np.abs(window).max(initial=0) for window in windows])
    sounding = peaks > 1e-4 * peaks.max()
    while sounding.any() and peaks.max() > 3 * np.median(peaks[sounding]) > 0:
        loudest = peaks.argmax()
        window = windows[loudest]
        top = np.abs(window).argmax()
        other_sign = np.flatnonzero(np.sign(window) != np.sign(window[top]))
        first = other_sign[other_sign < top].max(initial=-1) + 1
        window[first : other_sign[other_sign > top].min(initial=len(window))] = 0
        peaks[loudest] = np.abs(window).max()
    return cleaned
