"""What all ECG models share: one table of beats, and how the leads' answers are joined."""

import copy
import logging
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import MARKERS
from runner.core.outputs import Output
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.models.base import Estimator
from runner.models.ecg.doubts import beat_flags, beyond_window, marker_uncertainty, unclear_p_waves
from runner.models.ecg.leads import ecg_leads
from runner.models.ecg.marked_beats import MarkedStrip, marked_strips
from runner.models.ecg.strips import Strip, Wavelets, cut_strips, evenly_sampled, strip_numbers
from runner.signal.beats import detect_beats
from runner.utilities.progress import for_each

log = logging.getLogger(__name__)

_STRIPS_AT_A_TIME = 10
SPREADS = tuple(f"{marker}_spread_ms" for marker in MARKERS)
UNCERTAINTIES = tuple(f"{marker}_uncertainty_ms" for marker in MARKERS)


class Segmenter(Estimator):
    """Places the five markers of every beat. Subclasses implement `fit` and `segment`."""

    needs: ClassVar[frozenset[str]] = frozenset({"recordings", "marks"})
    output: ClassVar[str | None] = Output.WAVE_MARKERS
    any_rate_and_channels: ClassVar[bool] = True

    @abstractmethod
    def segment(self, recording: Recording) -> pd.DataFrame:
        """A row per beat: `qrs_s`, where it was detected; each marker in seconds, or NaN; each
        marker's spread between the leads and its uncertainty; `n_leads`, how many leads were used;
        and a `flag`. `beats_table` builds it."""

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        tables = []
        for name, recording in samples.recordings.items():
            tables.append(self.segment(recording).assign(recording=name))
            if tables[-1].empty:
                log.warning("No heartbeat was found in '%s': is it flat, or all noise?", name)
        return pd.concat(tables, ignore_index=True)


class Placement(NamedTuple):
    """What a model says of a strip's beats, in seconds."""

    markers: np.ndarray
    """(beats, 5)"""
    by_lead: np.ndarray
    """(leads, beats, 5)"""
    uncertainty: np.ndarray
    """(beats, 5): each marker's expected absolute error; NaN if the model cannot tell."""
    beyond: np.ndarray
    """(beats, 2): whether the P onset and the T offset may lie outside what the model looked at."""


class StripSegmenter(Segmenter):
    """Detects the beats, and works through them a strip at a time."""

    wavelets: Wavelets
    personal_shifts_s_ = np.zeros(len(MARKERS))

    @abstractmethod
    def place(self, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        """Markers in seconds: the answer as (beats, 5), and each lead's as (leads, beats, 5)."""

    @property
    def strip_wavelets(self) -> Wavelets:
        """The frames that a strip must bring."""
        return self.wavelets

    def placement(self, strip: Strip) -> Placement:
        markers, by_lead = self.place(strip)
        unknown = np.full_like(markers, np.nan)
        return Placement(markers, by_lead, unknown, beyond_window(strip, markers))

    def segment(self, recording: Recording) -> pd.DataFrame:
        recording = evenly_sampled(ecg_leads(recording))
        beats_s = detect_beats(recording.signal, recording.rate)
        markers, spreads, uncertainty = np.full((3, len(beats_s), len(MARKERS)), np.nan)
        n_leads, beyond = np.zeros(len(beats_s), int), np.zeros((len(beats_s), 2), bool)
        parts = strip_numbers(recording, beats_s) // _STRIPS_AT_A_TIME

        def measure(part: int) -> None:
            for strip in cut_strips(recording, beats_s, self.strip_wavelets, parts == part):
                own = strip.beats
                markers[own], by_lead, uncertainty[own], beyond[own] = self.placement(strip)
                spreads[own], n_leads[own] = lead_spread(by_lead), strip.usable.sum(axis=0)

        for_each(recording.name, measure, np.unique(parts).tolist())
        markers += self.personal_shifts_s_
        markers[(markers < 0) | (markers > (len(recording) - 1) / recording.rate)] = np.nan
        return beats_table(beats_s, markers, spreads, n_leads, uncertainty, beyond)

    def adapted(self, recordings: Sequence[Recording]) -> Self:
        """A copy for one subject, whose markers are shifted toward their few marked beats."""
        personal = copy.copy(self)
        strips = marked_strips(recordings, self.strip_wavelets)
        personal.personal_shifts_s_ = -self._usual_errors(strips)
        return personal

    def _usual_errors(self, strips: Sequence[MarkedStrip]) -> np.ndarray:
        """Each marker's median error; a few beats count for less."""
        errors = pd.DataFrame(np.concatenate([self.place(m.strip)[0] - m.seconds for m in strips]))
        trust = errors.count() / (errors.count() + 1)
        return np.asarray((errors.median() * trust).fillna(0).to_numpy())


def beats_table(
    beats_s: np.ndarray,
    markers: np.ndarray,
    spreads_s: np.ndarray,
    n_leads: np.ndarray,
    uncertainty_s: np.ndarray | float = np.nan,
    beyond: np.ndarray | None = None,
) -> pd.DataFrame:
    """Each marker is decided on its own, so they are put in order here: a P wave ends by the QRS
    onset, and a wave that is left with no length is not reported."""
    markers = markers.copy()
    p_onset, p_offset, qrs_onset, qrs_offset, t_offset = markers.T
    np.copyto(p_offset, qrs_onset, where=p_offset > qrs_onset)
    markers[p_onset >= np.fmin(p_offset, qrs_onset), :2] = np.nan
    markers[qrs_offset <= qrs_onset] = np.nan
    t_offset[t_offset <= qrs_offset] = np.nan
    is_models_own = np.isfinite(np.broadcast_to(uncertainty_s, markers.shape)[:, 0])
    uncertainty_s = marker_uncertainty(beats_s, markers, spreads_s, uncertainty_s)
    markers[is_models_own & unclear_p_waves(beats_s, uncertainty_s[:, 0]), :2] = np.nan
    beyond = np.zeros((len(markers), 2), bool) if beyond is None else beyond
    spreads, doubts = (
        np.where(np.isnan(markers), np.nan, 1000 * own).T for own in (spreads_s, uncertainty_s)
    )
    return pd.DataFrame(
        {
            "qrs_s": beats_s,
            **dict(zip(MARKERS, markers.T, strict=True)),
            **dict(zip(SPREADS, spreads, strict=True)),
            "n_leads": n_leads,
            **dict(zip(UNCERTAINTIES, doubts, strict=True)),
            "flag": beat_flags(beats_s, markers, uncertainty_s, beyond),
        }
    )


def median_over_leads(by_lead: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Each marker that at least half of the usable leads found. Shapes as in `place`."""
    found = np.isfinite(by_lead).sum(axis=0)
    return np.where(2 * found >= usable.sum(axis=0)[:, None], _quantile(by_lead, 0.5), np.nan)


def lead_spread(by_lead: np.ndarray) -> np.ndarray:
    """The interquartile range over the leads; NaN with fewer than two."""
    spread = _quantile(by_lead, 0.75) - _quantile(by_lead, 0.25)
    return np.where(np.isfinite(by_lead).sum(axis=0) > 1, spread, np.nan)


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """np.nanquantile over the first axis, without its Python loop or its warnings."""
    ordered = np.sort(values, axis=0)
    position = share * np.maximum(np.isfinite(values).sum(axis=0, keepdims=True) - 1, 0)
    below = np.take_along_axis(ordered, np.floor(position).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=0)
    return np.asarray((below + (above - below) * (position % 1))[0])
