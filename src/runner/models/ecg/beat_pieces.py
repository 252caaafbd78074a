"""Marked beats, each cut into an atrial and a ventricular piece that can be moved on its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from runner.models.ecg.marked_beats import MarkedRecording
from runner.signal.resampling import fill_missing

RATE = 250.0
"""Of the signals that pieces are added to."""
_ST_SHARE = 0.35
"""Of the time from the QRS offset to the T offset, what counts as the ST segment."""
_QUIET_S = (0.008, 0.3)
"""The least and most of the time between two beats that goes with a piece."""
_QUIET_SHARE_OF_T = 0.7
"""Most of that time stays with the T wave, and so does a U wave."""
_NO_P_S = (0.07, 0.02)
"""What stands for a P wave before a complex that has none."""
_USUAL_RR_S = 0.9
_MIXED_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class BeatPieces:
    signal: np.ndarray
    rate: float
    views: np.ndarray
    """(channels, leads): how the signal's channels make up the leads, each of a range near 1."""
    atrial: np.ndarray
    """(beats, 4) seconds: the start, P onset, P offset and end."""
    ventricular: np.ndarray
    """(beats, 6) seconds: the start, QRS onset, QRS offset, ST end, T offset and end."""
    anchors_s: np.ndarray
    """From each QRS onset to where the beat was detected."""
    has_p: np.ndarray
    rr_s: float

    @classmethod
    def of(cls, marked: MarkedRecording) -> Self | None:
        """The beats that have all their marks, in order; None if there are none."""
        seconds = marked.seconds.copy()
        seconds[marked.has_p == 0, :2] = seconds[marked.has_p == 0, 2:3] - _NO_P_S
        whole = (np.diff(seconds) > [0, -1e-6, 0, 0]).all(axis=1)
        if not whole.any():
            return None
        p_onset, p_offset, qrs_onset, qrs_offset, t_offset = seconds[whole].T
        rr = np.diff(marked.beats_s) if len(marked.beats_s) > 1 else np.array([_USUAL_RR_S])
        quiet = np.array([np.r_[rr[0], rr], np.r_[rr, rr[-1]]])[:, whole] - (t_offset - p_onset)
        before, after = (quiet * [[1 - _QUIET_SHARE_OF_T], [_QUIET_SHARE_OF_T]]).clip(*_QUIET_S)
        split, st_end = (p_offset + qrs_onset) / 2, qrs_offset + _ST_SHARE * (t_offset - qrs_offset)
        signal, rate = fill_missing(marked.recording.signal), marked.recording.rate
        spans = (np.column_stack([p_onset, t_offset]) * rate).astype(int).clip(0, len(signal) - 1)
        ranges = np.median([np.ptp(signal[a : b + 1], axis=0) for a, b in spans], axis=0)
        if not ranges.any():
            return None
        return cls(
            signal,
            rate,
            np.eye(len(ranges))[:, ranges > 0] / ranges[ranges > 0],
            np.column_stack([p_onset - before, p_onset, p_offset, split]),
            np.column_stack([split, qrs_onset, qrs_offset, st_end, t_offset, t_offset + after]),
            marked.beats_s[whole] - qrs_onset,
            marked.has_p[whole] > 0,
            float(np.median(rr)),
        )

    @property
    def n_leads(self) -> int:
        return int(self.views.shape[1])

    def some(self, n_beats: int, n_leads: int, rng: np.random.Generator) -> Self:
        """Consecutive beats in random leads, a few with another mixed in as if placed elsewhere."""
        beats = (rng.integers(len(self.has_p)) + np.arange(n_beats)) % len(self.has_p)
        own = self.views[:, np.resize(rng.permutation(self.n_leads), n_leads)]
        others = self.views[:, rng.integers(self.n_leads, size=n_leads)]
        shares = rng.uniform(-0.8, 0.8, n_leads) * (rng.random(n_leads) < _MIXED_SHARE)
        by_beat = ("atrial", "ventricular", "anchors_s", "has_p")
        chosen = {name: getattr(self, name)[beats] for name in by_beat}
        return replace(self, views=own + shares * others, **chosen)

    def add(
        self, target: np.ndarray, old: np.ndarray, new: np.ndarray, gains: Sequence[float]
    ) -> None:
        """Add the piece along the `old` times to `target` at the `new` ones, with its ends at 0."""
        first, stop = np.ceil(new[[0, -1]] * RATE).astype(int).clip(0, len(target))
        if stop - first < 2:
            return
        times = np.arange(first, stop) / RATE
        position = (np.interp(times, new, old) * self.rate).clip(0, len(self.signal) - 1.001)
        below, share = position.astype(int), (position % 1)[:, None]
        piece = (self.signal[below] * (1 - share) + self.signal[below + 1] * share) @ self.views
        ramp = np.arange(len(piece))[:, None] / (len(piece) - 1)
        piece -= (piece[0] + piece[1]) / 2 * (1 - ramp) + (piece[-2] + piece[-1]) / 2 * ramp
        target[first:stop] += piece * np.interp(times, new, gains)[:, None]
