"""Twelve-lead ECGs whose wave boundaries are known exactly.

The heart is a dipole, each wave a few smooth bumps of it along their own directions, and each lead
its projection on an axis. A bump is zero outside its span, which is what the marks give.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from annotated_types import Ge, MinLen

from runner.cardiology.wave_marks import COLUMNS, MARKERS, REFERENCE
from runner.core.bounds import NonNegative, Positive, PositiveInt
from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.datasets.base import Loader

Morphology = Literal["normal", "fibrillation", "wide", "inverted_t", "paced", "ectopic"]

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_FRONTAL = np.radians([0, 60, 120, -150, -30, 90])
_HORIZONTAL = np.radians([115, 95, 75, 55, 30, 0])
_AXES = np.vstack(  # x to the left, y to the feet, z to the front
    [
        np.column_stack([np.cos(_FRONTAL), np.sin(_FRONTAL), np.zeros(6)]),
        1.3 * np.column_stack([np.cos(_HORIZONTAL), np.zeros(6), np.sin(_HORIZONTAL)]),
    ]
)

# Each bump: its start and end as shares of the wave, and its dipole in mV.
_Bumps = list[tuple[float, float, np.ndarray]]
_P = [(0.0, 0.7, (0.03, 0.1, 0.06)), (0.3, 1.0, (0.08, 0.05, -0.04))]
_NARROW = [
    (0, 0.35, (-0.15, -0.05, 0.2)),
    (0.2, 0.75, (1, 0.8, -0.3)),
    (0.55, 1, (-0.2, -0.2, -0.5)),
]
_WIDE = [(0.0, 0.65, (0.7, -0.3, -0.9)), (0.35, 1.0, (0.8, -0.4, -0.6))]
_T = [(0.0, 1.0, (0.08, 0.05, 0.08)), (0.35, 1.0, (0.2, 0.15, 0.08))]


@dataclass(frozen=True, kw_only=True)
class SimulatedEcg(Loader):
    """Simulated twelve-lead ECGs, whose wave boundaries are known exactly."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"marks"})

    n_subjects: PositiveInt = 18
    """The number of people, with one recording each."""
    duration_s: Annotated[float, Ge(3)] = 10.0
    """Of each recording, in seconds."""
    rate: Annotated[float, Ge(100)] = 500.0
    """In Hz."""
    morphologies: Annotated[tuple[Morphology, ...], MinLen(1)] = (
        *("normal", "fibrillation", "wide"),
        *("inverted_t", "paced", "ectopic"),
    )
    """Dealt to the subjects in turn."""
    noise_mv: NonNegative = 0.01
    """White noise; mains hum and baseline wander grow with it."""
    seed: int = 0
    beats_per_minute: Positive | None = None
    """The heart rate. By default each person draws one from 55 to 86."""
    pr_ms: Positive | None = None
    """The PR interval, in ms. By default each person draws a normal one."""
    qt_ms: Positive | None = None
    """The QT interval, in ms. By default each person draws a normal one."""

    def load(self) -> Dataset:
        recordings = tuple(self._recording(number) for number in range(self.n_subjects))
        return Dataset("simulated_ecg", recordings, simulated=True)

    def _recording(self, number: int) -> Recording:
        rng = np.random.default_rng([self.seed, number])
        morphology = self.morphologies[number % len(self.morphologies)]
        times = np.arange(round(self.duration_s * self.rate)) / self.rate
        dipole, beats = _heart(self, morphology, times, rng)
        signal = dipole @ _AXES.T + self.noise_mv * _noise(times, rng)
        # As in LUDB, a beat cut by the edge is left unmarked.
        beats = beats[(np.nanmin(beats, axis=1) > 0.05) & (beats[:, -1] < times[-1] - 0.05)]
        marks = pd.DataFrame(beats, columns=list(MARKERS)).assign(
            beat=np.arange(len(beats)), lead=REFERENCE, span=0, qrs_peak=beats[:, 2:4].mean(axis=1)
        )
        name = f"s{number + 1:02d}"
        return Recording(name, name, signal, self.rate, LEADS, marks=marks[list(COLUMNS)])


def _heart(
    given: SimulatedEcg, morphology: Morphology, times: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The dipole as (samples, 3), and the markers as (beats, 5)."""
    p_wave, narrow, wide, t_wave = (
        [(a, b, _varied(np.array(vector), rng)) for a, b, vector in wave]
        for wave in (_P, _NARROW, _WIDE, _T)
    )
    usual_rr, p_length, pr_segment = rng.uniform([0.7, 0.09, 0.04], [1.1, 0.12, 0.08])
    narrow_s, wide_s, st_t = rng.uniform([0.08, 0.13, 0.28], [0.105, 0.16, 0.34])
    usual_rr = 60 / given.beats_per_minute if given.beats_per_minute else usual_rr
    pr_segment = given.pr_ms / 1000 - p_length if given.pr_ms else pr_segment
    dipole = np.zeros((len(times), 3))

    def add(wave: _Bumps, start: float, end: float, sign: float = 1.0) -> None:
        for a, b, vector in wave:
            ends = start + (end - start) * np.array([a, b])
            span = slice(*np.searchsorted(times, ends))
            phase = (times[span] - ends[0]) / (ends[1] - ends[0])
            dipole[span] += sign * np.sin(np.pi * phase)[:, None] ** 1.5 * vector

    beats: list[tuple[float, ...]] = []
    due = rng.uniform(-0.5, 0.0)
    while due < times[-1] + 0.3:
        premature = morphology == "ectopic" and len(beats) % 4 == 3
        is_wide = premature or morphology in ("wide", "paced")
        onset = due - 0.25 * usual_rr * premature
        offset = onset + (wide_s if is_wide else narrow_s)
        t_offset = onset + given.qt_ms / 1000 if given.qt_ms else offset + st_t * np.cbrt(usual_rr)
        t_offset += rng.normal(0, 0.003)
        add(wide if is_wide else narrow, onset, offset)
        add(t_wave, offset, t_offset, -1 if is_wide or morphology == "inverted_t" else 1)
        p_onset = p_offset = np.nan
        if morphology == "paced":
            add([(0, 1, np.array([1.0, -1.5, 1.0]))], onset - 0.005, onset)
        elif morphology != "fibrillation" and not premature:
            p_offset = onset - pr_segment + rng.normal(0, 0.002)
            p_onset = p_offset - p_length
            add(p_wave, p_onset, p_offset)
        beats.append((p_onset, p_offset, onset, offset, t_offset))
        due += usual_rr * (
            1 + rng.uniform(-1, 1) * (0.25 if morphology == "fibrillation" else 0.04)
        )
    if morphology == "fibrillation":
        phase = 2 * np.pi * (rng.uniform(5, 8) * times + 0.5 * np.sin(3 * times))
        dipole += np.sin(phase)[:, None] * [0.005, 0.015, 0.015]
    return dipole, np.array(beats)


def _varied(vector: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One person's version of a dipole: turned a little, and of another size."""
    return rng.uniform(0.8, 1.25) * (vector + rng.normal(0, 0.15 * np.linalg.norm(vector), 3))


def _noise(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    phases = rng.uniform(0, 2 * np.pi, (2, len(LEADS)))
    wander = 8 * np.sin(2 * np.pi * rng.uniform(0.15, 0.35) * times[:, None] + phases[0])
    hum = 0.5 * np.sin(2 * np.pi * 50 * times[:, None] + phases[1])
    return np.asarray(rng.normal(size=(len(times), len(LEADS))) + wander + hum)
