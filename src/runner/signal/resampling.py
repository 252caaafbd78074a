"""Bring a recording to another sampling rate."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.signal.causal_resampling import sample_and_hold

MAX_VALUES = 2**30
"""The most values (samples times channels) a resampled signal may have: 8 GB."""
_FILTERED_FROM_HZ = 8.0


def resample(
    recording: Recording, rate: float, average_slow: bool = False, causal: bool = False
) -> Recording:
    """Waveforms are filtered against aliasing; slow series such as heart rate are interpolated.

    With `average_slow`, a series that is thinned to a slow rate is first averaged over each step.
    With `causal`, faster data is averaged and slower data is held, so that nothing reads ahead.
    """
    if np.isclose(recording.rate, rate, rtol=1e-6):
        return recording
    length = max(1, round(recording.duration_s * rate))
    if length * len(recording.channels) > MAX_VALUES:
        raise DataError(
            f"Recording '{recording.name}' would have {length:,} samples at {rate:g} Hz, more than "
            f"the limit of {MAX_VALUES:,} values. Check its time stamps and rate, or split it."
        )
    old = recording.seconds_at(np.arange(len(recording)))
    new = np.arange(length) / rate
    source = np.searchsorted(old, new + 1e-9, side="right") - 1
    changes = {"rate": rate, "times": None, **recording.truth_at(source)}
    if causal:
        lasting = (1 if recording.times is None else 2) * rate / recording.rate
        signal = sample_and_hold(old * rate, recording.signal, length, lasting)[0]
        return replace(recording, signal=signal, **changes)
    filled = fill_missing(recording.signal)
    if recording.times is None and min(rate, recording.rate) >= _FILTERED_FROM_HZ:
        signal = resample_waveform(filled, recording.rate, rate)
        signal = signal[np.minimum(np.arange(length), len(signal) - 1)]
    else:
        if average_slow and recording.times is None and rate < recording.rate:
            from scipy.ndimage import uniform_filter1d

            filled = uniform_filter1d(filled, round(recording.rate / rate), axis=0, mode="nearest")
        signal = np.column_stack([np.interp(new, old, channel) for channel in filled.T])
    signal[np.isnan(recording.signal[source])] = np.nan
    signal[new - old[source] > 2 / recording.rate] = np.nan
    return replace(recording, signal=signal, **changes)


def resample_waveform(signal: np.ndarray, from_rate: float, to_rate: float) -> np.ndarray:
    """Anti-aliased polyphase resampling along the first axis."""
    from scipy.signal import resample_poly  # slow to import, and most runs never resample

    ratio = Fraction(to_rate / from_rate).limit_denominator(10_000)
    if ratio == 1:
        return signal.copy()
    return resample_poly(signal, ratio.numerator, ratio.denominator, axis=0, padtype="line")


def fill_missing(signal: np.ndarray) -> np.ndarray:
    """A copy with NaN interpolated linearly per channel; a channel with no values becomes zero."""
    filled = signal.copy()
    positions = np.arange(len(signal))
    for channel in filled.T:
        missing = np.isnan(channel)
        if missing.all():
            channel[:] = 0
        elif missing.any():
            channel[missing] = np.interp(positions[missing], positions[~missing], channel[~missing])
    return filled
