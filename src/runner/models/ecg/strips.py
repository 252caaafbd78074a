"""Cut an ECG into beats of wavelet frames. Nothing here reads a mark."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, MinLen

from runner.core.bounds import NonNegative, Positive
from runner.core.leads import lead_key
from runner.core.recording import Recording
from runner.signal.beats import remove_spikes
from runner.signal.resampling import fill_missing
from runner.signal.wavelets import haar_transform

_STRIP_S = 30.0
"""Beats are handled this much at a time, which bounds memory and follows changes of gain."""
_CONTEXT_S = 2.0
_LONE_BEAT_RR_S = 0.9
_LONGEST_BEFORE_S, _LONGEST_AFTER_S = 0.45, 0.72
_HANDOVER = 0.62
"""The share of an RR interval at which one beat's T wave gives way to the next one's P wave."""
_OVERLAP_S = 0.07
_HALF_QRS_S = 0.06
_QRS_SCALE_S = 0.016
_LEAST_CONTRAST = 4.0
"""A lead's QRS slope over its median slope. Noise alone comes to about 2.5."""


@dataclass(frozen=True, kw_only=True)
class Wavelets:
    """How a lead becomes frames. All is given in time, so it suits any sampling rate."""

    half_widths_ms: Annotated[tuple[Positive, ...], MinLen(1)] = (8, 20, 50, 125)
    """The scales of the Haar wavelets, in ms."""
    frame_rate: Annotated[float, Ge(100)] = 250.0
    """Frames a second."""
    compression: Positive | None = 0.05
    """Coefficients above this share of the lead's QRS slope grow logarithmically, which brings
    P waves and QRS complexes within reach of one model. None leaves them linear."""
    spike_ms: NonNegative = 10.0
    """Spikes up to this wide, such as a pacemaker's, are removed first."""


@dataclass(frozen=True, eq=False)
class Strip:
    """Consecutive beats. Neighbours share a few frames."""

    frames: np.ndarray
    """(leads, frames, scales)"""
    leads: tuple[str, ...]
    start_s: float
    frame_rate: float
    beats: np.ndarray
    """Their numbers within the recording."""
    first: np.ndarray
    anchor: np.ndarray
    """The frame in the middle of each detected QRS complex."""
    stop: np.ndarray
    cut_start: np.ndarray
    cut_end: np.ndarray
    """Whether the edge of the recording, or a gap in it, cuts each beat short."""
    usable: np.ndarray
    """(leads, beats): false where a lead is flat, missing or all noise."""
    signal: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    """(leads, frames): the leads themselves, on the scale of their coefficients."""
    unbroken: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """(beats, 2): the first and last frame of the stretch without a gap around each beat."""
    neighbours: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """(beats, 2): the anchors of the beats before and after; infinite where there is none."""

    def frame_at(self, seconds: np.ndarray) -> np.ndarray:
        """A boundary's time, as the (fractional) number of the first frame after it."""
        return np.asarray((seconds - self.start_s) * self.frame_rate + 0.5)

    def seconds_at(self, frames: np.ndarray) -> np.ndarray:
        return np.asarray(self.start_s + (frames - 0.5) / self.frame_rate)


def evenly_sampled(recording: Recording) -> Recording:
    """Samples with their own time stamps, moved onto the grid of the nominal rate."""
    if recording.times is None:
        return recording
    grid = np.arange(round(recording.duration_s * recording.rate)) / recording.rate
    signal = np.column_stack(
        [np.interp(grid, recording.times, lead) for lead in recording.signal.T]
    )
    latest = recording.times[np.searchsorted(recording.times, grid, side="right").clip(min=1) - 1]
    signal[grid - latest > 2 / recording.rate] = np.nan
    return replace(recording, signal=signal, times=None, labels=None, truth={})


def _neighbour_intervals(beats_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The RR interval before and after each beat; at either end, the one next to it."""
    gaps = np.diff(beats_s)
    if not len(gaps):
        return np.full(len(beats_s), _LONE_BEAT_RR_S), np.full(len(beats_s), _LONE_BEAT_RR_S)
    return np.concatenate([gaps[:1], gaps]), np.concatenate([gaps, gaps[-1:]])


def strip_numbers(recording: Recording, beats_s: np.ndarray) -> np.ndarray:
    duration = len(recording) / recording.rate
    return np.asarray(beats_s / duration * np.ceil(duration / _STRIP_S)).astype(int)


def cut_strips(
    recording: Recording,
    beats_s: np.ndarray,
    wavelets: Wavelets,
    wanted: np.ndarray | None = None,
) -> Iterator[Strip]:
    """The strips that hold the `wanted` beats; all by default.

    Each lead's coefficients are relative to its own QRS complexes, so units and gains drop out.
    """
    frame_rate, leads = wavelets.frame_rate, tuple(map(lead_key, recording.channels))
    half_widths_s = [width / 1000 for width in wavelets.half_widths_ms]
    before, after = _neighbour_intervals(beats_s)
    starts = beats_s - np.minimum((1 - _HANDOVER) * before + _OVERLAP_S, _LONGEST_BEFORE_S)
    ends = beats_s + np.minimum(_HANDOVER * after + _OVERLAP_S, _LONGEST_AFTER_S)
    padded_s = np.concatenate([[-np.inf], beats_s, [np.inf]])
    numbers = strip_numbers(recording, beats_s)
    for number in np.unique(numbers if wanted is None else numbers[wanted]):
        beats = np.flatnonzero(numbers == number)
        first_sample = max(0, int((starts[beats[0]] - _CONTEXT_S) * recording.rate))
        stop_sample = int((ends[beats[-1]] + _CONTEXT_S) * recording.rate)
        signal = recording.signal[first_sample:stop_sample]
        start_s = first_sample / recording.rate
        times = np.arange(int((len(signal) - 1) / recording.rate * frame_rate) + 1) / frame_rate
        filled = remove_spikes(
            fill_missing(signal.astype(float)), recording.rate, wavelets.spike_ms / 1000
        )
        frames = haar_transform(filled, recording.rate, [*half_widths_s, _QRS_SCALE_S], times)
        missing = np.isnan(signal[np.rint(times * recording.rate).astype(int)]).T
        first, anchor, last = (
            np.rint((seconds[beats] - start_s) * frame_rate).astype(int)
            for seconds in (starts, beats_s, ends)
        )
        anchor = anchor.clip(0, len(times) - 1)
        earliest, latest = _reach(missing.all(axis=0), anchor)
        cut_start, cut_end = first < earliest, last > latest
        first, stop = np.maximum(first, earliest), np.minimum(last, latest) + 1
        levels, usable = _judge_leads(np.abs(frames[..., -1]), missing, anchor, frame_rate)
        for beat, (a, b) in enumerate(zip(first, stop, strict=True)):
            usable[:, beat] &= missing[:, a:b].mean(axis=1) < 0.05
        frames = frames[..., :-1] / levels[:, None, None]
        if wavelets.compression is not None:
            frames = np.arcsinh(frames / wavelets.compression)
        yield Strip(
            frames.astype(np.float32),
            *(leads, start_s, frame_rate, beats, first, anchor, stop, cut_start, cut_end, usable),
            signal=(_at_frames(filled, recording.rate, frame_rate, times) / levels[:, None]),
            unbroken=np.column_stack([earliest, latest]),
            neighbours=(np.column_stack([padded_s[beats], padded_s[beats + 2]]) - start_s)
            * frame_rate,
        )


def _at_frames(signal: np.ndarray, rate: float, frame_rate: float, times: np.ndarray) -> np.ndarray:
    """(leads, frames), less the first value. A faster signal is averaged, against aliasing."""
    from scipy.ndimage import uniform_filter1d

    smooth = uniform_filter1d(signal - signal[0], 2 * int(rate / frame_rate / 2) + 1, axis=0)
    return np.stack([np.interp(times * rate, np.arange(len(lead)), lead) for lead in smooth.T])


def _reach(gap: np.ndarray, anchor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last frame of the unbroken stretch around each anchor."""
    gap = gap & np.roll(gap, 1) & np.roll(gap, -1)  # a lost sample or two is bridged
    walls = np.concatenate([[-1], np.flatnonzero(gap), [len(gap)]])
    following = np.searchsorted(walls, anchor)
    return np.minimum(walls[following - 1] + 1, anchor), np.maximum(walls[following] - 1, anchor)


def _judge_leads(
    slopes: np.ndarray, missing: np.ndarray, anchor: np.ndarray, frame_rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each lead's usual QRS slope, and the beats in which it shows a complex."""
    reach = round(_HALF_QRS_S * frame_rate)
    around = (anchor[:, None] + np.arange(-reach, reach + 1)).clip(0, slopes.shape[1] - 1)
    peaks = slopes[:, around].max(axis=2)
    usable = peaks > 0.02 * peaks.max(axis=1, keepdims=True)
    usable &= ~missing[:, anchor] & (peaks > 1e-9 * slopes.max(axis=1, keepdims=True))
    levels, contrast = np.ones(len(slopes)), np.zeros(len(slopes))
    for lead in np.flatnonzero(usable.any(axis=1)):
        levels[lead] = np.median(peaks[lead, usable[lead]])
        contrast[lead] = levels[lead] / max(np.median(slopes[lead, ~missing[lead]]), 1e-300)
    clear = contrast >= min(_LEAST_CONTRAST, contrast.max())
    return levels, usable & clear[:, None]
