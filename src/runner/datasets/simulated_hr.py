"""Heart rate under the STEP protocol, for tests and first tries. It is no evidence."""

from dataclasses import dataclass
from itertools import accumulate
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.bounds import NonNegative, PositiveInt
from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.datasets.base import Loader

_SECONDS = {"Rest": 240, "Breathe": 60, "Activity": 300, "RestAC": 120, "Type": 60}
_EFFORT = {"Rest": 0.0, "Breathe": 0.04, "Activity": 1.0, "RestAC": 0.12, "Type": 0.2}
# Resting rate, rise when walking (both in beats per minute), and the lag of the response in s.
_TYPES = ((56, 24, 14), (70, 34, 26), (84, 20, 40), (76, 48, 32))


@dataclass(frozen=True, kw_only=True)
class SimulatedHeartRate(Loader):
    """Simulated heart rate at 1 Hz under the STEP protocol, for tests and first tries."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    n_subjects: PositiveInt = 16
    """The number of people."""
    noise: NonNegative = 1.5
    """The sensor's error at rest, in beats per minute. Motion doubles it."""
    dropouts: NonNegative = 3.0
    """Per recording, on average."""
    seed: int = 0

    def load(self) -> Dataset:
        recordings = tuple(map(self._person, range(self.n_subjects)))
        return Dataset("simulated_hr", recordings, tuple(_SECONDS), simulated=True, scripted=True)

    def _person(self, number: int) -> Recording:
        rng = np.random.default_rng([self.seed, number])
        resting, rise, lag = _TYPES[number % len(_TYPES)] * rng.normal(1, [0.06, 0.18, 0.2])
        lengths = np.round(list(_SECONDS.values()) * rng.uniform(0.85, 1.15, 5)).astype(int)
        labels = np.repeat(list(_SECONDS), lengths)
        effort = np.repeat(list(_EFFORT.values()) + rng.normal(0, 0.07, 5), lengths)
        n = len(labels)
        drift = _lagged(rng.normal(0, 26, n), 40)
        breathing = np.where(labels == "Breathe", rng.uniform(1.5, 6), 0.7)
        breathing *= np.sin(2 * np.pi * np.cumsum(np.where(labels == "Breathe", 0.1, 0.25)))
        error = rng.normal(0, self.noise, n) * np.where(labels == "Activity", 2, 1)
        heart_rate = np.round(resting + rise * _lagged(effort, lag) + drift + breathing + error)
        for start in rng.integers(n, size=rng.poisson(self.dropouts)):
            heart_rate[start : start + rng.geometric(1 / 5)] = np.nan
        name = f"sim{number + 1:02d}"
        return Recording(name, name, heart_rate, 1.0, ("hr",), pd.Categorical(labels))


def _lagged(values: np.ndarray, seconds: float) -> np.ndarray:
    """A first-order response that starts from zero."""
    steps = accumulate(values.tolist(), lambda y, x: y + (x - y) / max(seconds, 1), initial=0.0)
    return np.fromiter(steps, float)[1:]
