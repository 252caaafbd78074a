"""Simulated heart sounds with state marks, and systolic murmurs of two strengths."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge

from runner.cardiology.heart_states import GRADES, S1, S2, SYSTOLE, state_marks
from runner.core.bounds import NonNegative, PositiveInt
from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.datasets.base import Loader

_MURMUR_LEVELS = dict(zip(GRADES, (0.0, 0.06, 0.2), strict=True))


@dataclass(frozen=True, kw_only=True)
class SimulatedPcg(Loader):
    """Simulated heart sounds with murmurs of three grades.

    A person has a grade, a heart rate and a timbre; a clinic has a sensor that colours sound.
    """

    provides: ClassVar[frozenset[str]] = frozenset({"label", "marks"})

    n_subjects: PositiveInt = 30
    """The number of people."""
    recordings_per_subject: PositiveInt = 2
    """How many recordings each person has."""
    n_sources: PositiveInt = 3
    """The number of clinics."""
    duration_s: Annotated[float, Ge(1)] = 10.0
    """Of each recording, in seconds."""
    rate: Annotated[float, Ge(1000)] = 4000.0
    """In Hz."""
    noise: NonNegative = 0.03
    """The background's standard deviation; S1 peaks at about 1."""
    seed: int = 0

    def load(self) -> Dataset:
        recordings = [r for person in range(self.n_subjects) for r in self._person(person)]
        return Dataset("simulated_pcg", tuple(recordings), GRADES, simulated=True)

    def _person(self, person: int) -> list[Recording]:
        random = np.random.default_rng([self.seed, person])
        grade, source = GRADES[person % len(GRADES)], person // len(GRADES) % self.n_sources
        cycle_s, pitch_hz = 60 / random.uniform(55, 115), random.uniform(40, 60)
        murmur = _MURMUR_LEVELS[grade] * random.lognormal(0, 0.25)
        recordings = []
        for site in range(self.recordings_per_subject):
            codes, edges = self._states(cycle_s, random)
            sound = self._sound(codes, edges, pitch_hz, murmur * random.uniform(0.7, 1.2), random)
            sound = self._shaped(sound, lambda hz: 1 / np.hypot(1, hz / (300 + 150 * source)))
            whole = (edges[:-1] >= 0) & (edges[1:] <= self.duration_s)
            recordings.append(
                Recording(
                    subject=f"p{person + 1:02}",
                    name=f"p{person + 1:02}_{site + 1}",
                    signal=(random.uniform(0.1, 0.4) * sound).astype(np.float32),
                    rate=self.rate,
                    channels=("pcg",),
                    label=grade,
                    marks=state_marks(codes[whole], edges[:-1][whole], edges[1:][whole]),
                    source=f"clinic{source + 1}",
                )
            )
        return recordings

    def _states(self, cycle_s: float, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """State codes and their edges in seconds, from before the start to beyond the end."""
        cycles = cycle_s * random.normal(1, 0.025, int(1.2 * self.duration_s / cycle_s) + 3)
        lengths = np.tile([0.11, 0.33 * np.sqrt(cycle_s) - 0.11, 0.09, 0.0], (len(cycles), 1))
        lengths[:, -1] = cycles - lengths.sum(axis=1)
        edges = np.append(0, lengths.cumsum()) - random.uniform(0, cycle_s)
        return np.arange(lengths.size) % 4, edges

    def _sound(
        self,
        codes: np.ndarray,
        edges: np.ndarray,
        pitch_hz: float,
        murmur: float,
        random: np.random.Generator,
    ) -> np.ndarray:
        seconds = np.arange(round(self.duration_s * self.rate)) / self.rate
        row = np.searchsorted(edges, seconds, side="right") - 1
        state, since = codes[row], seconds - edges[row]
        swell = np.sin(np.pi * since / np.diff(edges)[row])
        loudness = random.lognormal(0, 0.1, len(codes))[row]
        first = (state == S1) * np.sin(2 * np.pi * pitch_hz * since)
        second = (state == S2) * np.sin(3 * np.pi * pitch_hz * since) * random.uniform(0.5, 1)
        hiss, background = random.normal(size=(2, len(seconds)))
        hiss = self._shaped(hiss, lambda hz: np.exp(-(((hz - 200) / 100) ** 2)))
        background = self._shaped(background, lambda hz: 1 / np.hypot(1, hz / 100))
        return np.asarray(
            (first + second) * loudness * swell**2
            + murmur * (state == SYSTOLE) * swell * hiss / hiss.std()
            + self.noise * background / background.std()
        )

    def _shaped(self, signal: np.ndarray, gain: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        frequencies = np.fft.rfftfreq(len(signal), 1 / self.rate)
        return np.fft.irfft(np.fft.rfft(signal) * gain(frequencies), len(signal))
