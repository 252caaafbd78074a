"""Fill short gaps, and find the stretches between long ones."""

from dataclasses import replace

import numpy as np

from runner.core.recording import Recording
from runner.signal.streams import InContext
from runner.utilities.arrays import true_runs


def fill_short_gaps(recording: Recording, max_gap: int) -> tuple[Recording, int]:
    """Interpolate inner gaps of up to `max_gap` samples. Also gives the number of values filled."""
    missing = np.isnan(recording.signal)
    if not missing.any():
        return recording, 0
    signal, count = recording.signal.copy(), 0
    for channel, absent in zip(signal.T, missing.T, strict=True):
        starts, stops = true_runs(absent)
        short = (stops - starts <= max_gap) & (starts > 0) & (stops < len(channel))
        places = np.flatnonzero(absent)[np.repeat(short, stops - starts)]
        if len(places):
            channel[places] = np.interp(places, np.flatnonzero(~absent), channel[~absent])
            count += len(places)
    return replace(recording, signal=signal), count


def hold_over_gaps(recording: Recording, max_gap: int) -> tuple[Recording, int]:
    """Repeat the last value for up to `max_gap` samples. Also gives the number of values filled.

    This fills the beginning of a longer gap too, since its length is not yet known there.
    """
    missing = np.isnan(recording.signal)
    if not missing.any():
        return recording, 0
    places = np.arange(len(recording))[:, None]
    last_known = np.maximum.accumulate(np.where(missing, -1, places), axis=0)
    is_held = missing & (last_known >= 0) & (places - last_known <= max_gap)
    signal = np.take_along_axis(recording.signal, np.where(is_held, last_known, places), axis=0)
    return replace(recording, signal=signal), int(is_held.sum())


class GapFilling(InContext):
    """Fills the short gaps of a stream. Only a gap that is still open delays anything."""

    def __init__(self, max_gap: int, causal: bool) -> None:
        fill = hold_over_gaps if causal else fill_short_gaps
        super().__init__(lambda recent: fill(recent, max_gap)[0], max_gap + 1, 0)
        self._longest_wait = 0 if causal else max_gap

    def undecided(self, recent: Recording) -> int:
        # For each channel, the missing values after its last known one; 0 if none is that near.
        newest_first = recent.signal[::-1][: self._longest_wait + 1]
        return int(np.isnan(newest_first).argmin(axis=0).max())


def stretches(recording: Recording, max_gap: int) -> list[tuple[int, int]]:
    """Start and stop of each stretch in which some channel has values and the clock never jumps."""
    starts, stops = true_runs(~np.isnan(recording.signal).all(axis=1))
    if recording.times is not None:
        jumps = np.flatnonzero(np.diff(recording.times) > (max_gap + 1) / recording.rate) + 1
        inside = np.searchsorted(starts, jumps, side="left") > np.searchsorted(
            stops, jumps, side="right"
        )
        starts, stops = np.sort(np.r_[starts, jumps[inside]]), np.sort(np.r_[stops, jumps[inside]])
    return list(zip(starts.tolist(), stops.tolist(), strict=True))
