"""Training examples: detected beats, with the marks that fall in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import MARKERS, reference_marks
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.models.ecg.chains import QRS, Beats
from runner.models.ecg.hmm.left_right import Sequences, ranges
from runner.models.ecg.leads import ecg_leads
from runner.models.ecg.strips import Strip, Wavelets, cut_strips, evenly_sampled
from runner.signal.beats import detect_beats

_SAME_BEAT_S = 0.1
_NOMINAL_PR_SEGMENT_S = 0.05
"""In a beat without a P wave, this much before the QRS complex is Base2, and the rest Base1."""


@dataclass(frozen=True, eq=False)
class MarkedStrip:
    subject: str
    strip: Strip
    seconds: np.ndarray
    """(beats, 5)"""
    has_p: np.ndarray
    """1, 0, or NaN where the marks do not tell."""

    @property
    def trainable(self) -> np.ndarray:
        """(leads, beats): usable, and with at least one mark."""
        return np.asarray(self.strip.usable & np.isfinite(self.seconds).any(axis=1))


@dataclass(frozen=True, eq=False)
class MarkedRecording:
    """A recording's beats, with the marks of each as in `MarkedStrip`."""

    recording: Recording
    beats_s: np.ndarray
    seconds: np.ndarray
    has_p: np.ndarray

    def strips(self, wavelets: Wavelets) -> list[MarkedStrip]:
        """Those with something to learn from."""
        wanted = np.isfinite(self.seconds).any(axis=1)
        found = [
            MarkedStrip(self.recording.subject, s, self.seconds[s.beats], self.has_p[s.beats])
            for s in cut_strips(self.recording, self.beats_s, wavelets, wanted)
        ]
        return [marked for marked in found if marked.trainable.any()]


def marked_recordings(recordings: Sequence[Recording]) -> list[MarkedRecording]:
    """Beats are detected just as they will be in new recordings."""
    found = []
    for recording in map(evenly_sampled, map(ecg_leads, recordings)):
        if len(reference := reference_marks(recording)):
            beats_s = detect_beats(recording.signal, recording.rate)
            found.append(MarkedRecording(recording, beats_s, *_marks_by_beat(reference, beats_s)))
    if found := [marked for marked in found if np.isfinite(marked.seconds).any()]:
        return found
    raise nothing_marked(len(recordings))


def marked_strips(recordings: Sequence[Recording], wavelets: Wavelets) -> list[MarkedStrip]:
    if found := [s for marked in marked_recordings(recordings) for s in marked.strips(wavelets)]:
        return found
    raise nothing_marked(len(recordings))


def nothing_marked(n_recordings: int) -> DataError:
    return DataError(
        f"None of the {n_recordings} recording(s) to learn from has wave marks on a beat "
        "that could be detected. Put WFDB annotation files beside the records (docs/ecg.md), "
        "or train on dataset=ludb and apply that model with `predict`."
    )


def _marks_by_beat(reference: pd.DataFrame, beats_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    seconds, has_p = np.full((len(beats_s), len(MARKERS)), np.nan), np.full(len(beats_s), np.nan)
    if len(beats_s):
        middle = reference[["qrs_onset", "qrs_offset"]].mean(axis=1)
        middle = middle.fillna(reference["qrs_peak"]).to_numpy()
        nearest = np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, middle)
        found = np.abs(beats_s[nearest] - middle) < _SAME_BEAT_S
        with_p = reference[["p_onset", "p_offset"]].notna().any(axis=1).to_numpy()
        opens_span = ~reference["span"].duplicated().to_numpy()
        seconds[nearest[found]] = reference[list(MARKERS)].to_numpy(float)[found]
        has_p[nearest[found]] = np.where(opens_span & ~with_p, np.nan, with_p)[found]
    return seconds, has_p


@dataclass(frozen=True, eq=False)
class MarkedBeats:
    """Single-lead beats, and where their waves lie."""

    beats: Beats
    edges: np.ndarray
    """(beats, 7): the frame at which each wave begins, then the last one's end; NaN if unknown."""
    has_p: np.ndarray

    @classmethod
    def of(cls, marked: MarkedStrip, lead: int) -> "MarkedBeats":
        strip, chosen = marked.strip, marked.trainable[lead]
        beats = Beats.of(strip, lead, chosen)
        has_p, seconds = marked.has_p[chosen], marked.seconds[chosen]
        seconds[has_p == 0, :2] = seconds[has_p == 0, QRS - 1, None] - _NOMINAL_PR_SEGMENT_S
        # Marks often fall midway between frames; rounding those to even keeps them unbiased.
        inner = np.rint(strip.frame_at(seconds).round(6)) - strip.first[chosen, None]
        inner[(inner < 0) | (inner > beats.lengths[:, None])] = np.nan
        start = np.where(beats.cut_start, np.nan, 0)
        end = np.where(beats.cut_end, np.nan, beats.lengths)
        return cls(beats, np.column_stack([start, inner, end]), has_p)

    @classmethod
    def join(cls, parts: Sequence["MarkedBeats"]) -> "MarkedBeats":
        return cls(
            Beats.join([part.beats for part in parts]),
            np.concatenate([part.edges for part in parts]),
            np.concatenate([part.has_p for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.edges)

    @cached_property
    def durations(self) -> np.ndarray:
        """(beats, 6): the frames of each wave; 0 if it is absent or not marked at both ends."""
        return np.asarray(np.nan_to_num(np.diff(self.edges, axis=1)).clip(min=0).astype(int))

    def segments(self, wave: int, n_states: int, among: np.ndarray | bool = True) -> Sequences:
        """One wave of the beats in a mask, wherever it lasts a frame per state."""
        rows = np.flatnonzero((self.durations[:, wave] >= n_states) & among)
        lengths = self.durations[rows, wave]
        starts = self.beats.starts[rows] + self.edges[rows, wave].astype(int)
        frames = self.beats.frames.take(ranges(starts, lengths), axis=0).astype(float)
        return Sequences.end_to_end(frames, lengths, n_states)
