"""Bring a recording to another sampling rate."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.signal.causal_resampling import first_row_needed, sample_and_hold, slots_of
from runner.signal.streams import SignalStream, between, joined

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
    if is_same_rate(recording.rate, rate):
        return recording
    length = max(1, round(recording.duration_s * rate))
    if length * len(recording.channels) > MAX_VALUES:
        raise DataError(
            f"Recording '{recording.name}' would have {length:,} samples at {rate:g} Hz, more than "
            f"the limit of {MAX_VALUES:,} values. Check its time stamps and rate, or split it."
        )
    old = recording.seconds_at(np.arange(len(recording)))
    if causal:
        return _held(recording, old, rate, 0, length)
    new = np.arange(length) / rate
    source = _rows_at(old, new)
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
    return replace(recording, signal=signal, rate=rate, times=None, **recording.truth_at(source))


def is_same_rate(one: float, other: float) -> bool:
    return abs(one - other) <= 1e-8 + 1e-6 * other


def _rows_at(old_s: np.ndarray, new_s: np.ndarray) -> np.ndarray:
    return np.asarray(np.searchsorted(old_s, new_s + 1e-9, side="right") - 1)


def _held(recording: Recording, old_s: np.ndarray, rate: float, begin: int, stop: int) -> Recording:
    """The samples from `begin` to `stop` at the new rate, from rows that have the times `old_s`."""
    lasting = (1 if recording.times is None else 2) * rate / recording.rate
    signal = sample_and_hold(old_s * rate, recording.signal, stop, lasting, begin)[0]
    truth = recording.truth_at(_rows_at(old_s, np.arange(begin, stop) / rate))
    return replace(recording, signal=signal, rate=rate, times=None, **truth)


class CausalResampling(SignalStream):
    """`resample` with `causal=True`, for a stream."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._kept: Recording | None = None
        self._n_rows = self._n_given = 0

    def push(self, block: Recording) -> Recording | None:
        if is_same_rate(block.rate, self._rate):
            return block
        self._kept, self._n_rows = joined(self._kept, block), self._n_rows + len(block)
        next_row = np.array(self._n_rows / block.rate * self._rate)
        return self._advance(min(int(slots_of(next_row)), self._length(block.rate)))

    def close(self) -> Recording | None:
        return None if self._kept is None else self._advance(max(1, self._length(self._kept.rate)))

    def _length(self, old_rate: float) -> int:
        return round(((self._n_rows - 1) / old_rate + 1 / old_rate) * self._rate)

    def _advance(self, stop: int) -> Recording | None:
        if (kept := self._kept) is None or stop <= self._n_given:
            return None
        old_s = np.arange(self._n_rows - len(kept), self._n_rows) / kept.rate
        result = _held(kept, old_s, self._rate, self._n_given, stop)
        self._kept = between(kept, first_row_needed(old_s * self._rate, stop), len(kept))
        self._n_given = stop
        return result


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
