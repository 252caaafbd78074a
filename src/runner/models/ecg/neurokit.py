"""NeuroKit2's delineator, which plays the paper's ad hoc algorithm."""

import warnings
from dataclasses import dataclass
from types import ModuleType
from typing import Literal, Self

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import MARKERS, reference_marks
from runner.core.errors import import_extra
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.models.ecg.leads import ecg_leads
from runner.models.ecg.segmenter import Segmenter, beats_table, lead_spread, median_over_leads
from runner.models.ecg.strips import evenly_sampled
from runner.signal.beats import detect_beats
from runner.signal.resampling import fill_missing

_KEYS = ("ECG_P_Onsets", "ECG_P_Offsets", "ECG_R_Onsets", "ECG_R_Offsets", "ECG_T_Offsets")
_HALF_QRS_S = 0.06
_SAME_BEAT_S = 0.15


@dataclass(eq=False, repr=False)
class NeuroKit(Segmenter):
    """ECG markers by the rules of the NeuroKit2 library.

    Each lead is cleaned and delineated by NeuroKit2, around the beats that all models share.
    """

    method: Literal["prominence", "dwt"] = "prominence"
    """NeuroKit2's method of delineation."""
    learn_offsets: bool = False
    """Shift each marker by its median error on the training records, as the HMMs do."""

    offsets_s_ = np.zeros(len(MARKERS))

    def fit(self, samples: Samples) -> Self:
        self.version_ = str(import_extra("neurokit2", "neurokit").__version__)
        if self.learn_offsets:
            marked = [r for r in samples.recordings.values() if r.marks is not None]
            errors = pd.concat(map(self._errors, marked))
            self.offsets_s_ = -errors.median().fillna(0).to_numpy()
        return self

    def segment(self, recording: Recording) -> pd.DataFrame:
        beats = self._as_delineated(recording)
        return beats.assign(**(beats[list(MARKERS)] + self.offsets_s_))

    def _as_delineated(self, recording: Recording) -> pd.DataFrame:
        return remember("neurokit", NeuroKit._delineated, NeuroKit(self.method), recording.blind())

    def _errors(self, recording: Recording) -> pd.DataFrame:
        """Per marked beat and marker, in seconds."""
        reference = reference_marks(recording)[["qrs_peak", *MARKERS]].astype(float)
        found = pd.merge_asof(
            reference[["qrs_peak"]],
            self._as_delineated(recording),
            left_on="qrs_peak",
            right_on="qrs_s",
            direction="nearest",
            tolerance=_SAME_BEAT_S,
        )
        return found[list(MARKERS)] - reference[list(MARKERS)]

    def _delineated(self, recording: Recording) -> pd.DataFrame:
        neurokit = import_extra("neurokit2", "neurokit")
        recording = evenly_sampled(ecg_leads(recording))
        beats_s = detect_beats(recording.signal, recording.rate)
        by_lead = np.stack(
            [
                self._delineate(neurokit, lead, recording.rate, beats_s)
                for lead in fill_missing(recording.signal).T
            ]
        )
        usable = np.isfinite(by_lead).any(axis=2)
        markers = median_over_leads(by_lead, usable)
        return beats_table(beats_s, markers, lead_spread(by_lead), usable.sum(axis=0))

    def _delineate(
        self, neurokit: ModuleType, lead: np.ndarray, rate: float, beats_s: np.ndarray
    ) -> np.ndarray:
        markers = np.full((len(beats_s), len(MARKERS)), np.nan)
        if len(beats_s) < 2 or not np.ptp(lead):  # it needs an RR interval
            return markers
        reach = round(_HALF_QRS_S * rate)
        around = np.rint(beats_s * rate).astype(int)[:, None] + np.arange(-reach, reach + 1)
        around = around.clip(1, len(lead) - 2)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cleaned = neurokit.ecg_clean(lead, sampling_rate=round(rate))
            peaks = around[np.arange(len(around)), cleaned[around].argmax(axis=1)]
            try:
                waves = neurokit.ecg_delineate(cleaned, peaks, round(rate), method=self.method)[1]
            except (ValueError, IndexError):  # this lead abstains, which `n_leads` shows
                return markers
        for column, key in enumerate(_KEYS):
            # It leaves out a marker at the very first sample, which can only be the first beat's.
            markers[len(markers) - len(waves[key]) :, column] = np.divide(waves[key], rate)
        return markers
