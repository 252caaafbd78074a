"""Days of hearing-aid data in five routines, for tests and first tries. It is no evidence."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from annotated_types import Ge, Le

from runner.core.bounds import PositiveInt
from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.datasets.base import Loader

CLASSES = ("transportation", "physical", "basics", "social", "listening")
_RATE = 16
_AUDIO_RATE = 2
_PER_MINUTE = 60 * _RATE
_SHARES = np.array([0.14, 0.14, 0.3, 0.28, 0.14])
_MEAN_MINUTES = np.array([9, 6, 14, 12, 12])
_SHAKE = np.array([0.05, 0.12, 0.02, 0.035, 0.012])  # in g
_SWAY_HZ = np.array([0.6, 1.9, 0.3, 0.9, 0.2])


@dataclass(frozen=True, kw_only=True)
class SimulatedRoutine(Loader):
    """Simulated days of a wearer who moves between routines.

    Acceleration at 16 Hz, and ten audio features at 2 Hz, each held for eight samples.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    n_subjects: PositiveInt = 4
    """The number of people."""
    n_days: PositiveInt = 3
    """Per person."""
    hours_per_day: Annotated[float, Ge(0.1), Le(24)] = 2.5
    """How long each day's recording lasts."""
    audio: bool = True
    """Whether to include the audio features."""
    seed: int = 0

    def load(self) -> Dataset:
        days = [self._day(s, d) for s in range(self.n_subjects) for d in range(self.n_days)]
        return Dataset("simulated_routine", tuple(days), CLASSES, simulated=True)

    def _day(self, subject: int, day: int) -> Recording:
        person = np.random.default_rng([self.seed, 1, subject])
        rng = np.random.default_rng([self.seed, 2, subject, day])
        # Every other day lacks a class, as a day without sport or travel does.
        routine = _routine(
            rng, round(60 * self.hours_per_day), absent=day // 2 % 2 if day % 2 else None
        )
        # Some minutes look like another routine, such as a remark during office work.
        looks = np.where(
            rng.random(len(routine)) < 0.2, rng.integers(5, size=len(routine)), routine
        )
        signal = _acceleration(
            rng, looks, person.lognormal(0, 0.25), person.normal([0, 0, 1], 0.15)
        )
        channels = ["acc_x", "acc_y", "acc_z"]
        if self.audio:
            scenes = np.random.default_rng(self.seed).normal(0, 0.7, (len(CLASSES), 10))
            signal = np.hstack(
                [signal, _audio(rng, looks, scenes + person.normal(0, 0.3, (5, 10)))]
            )
            channels += [f"audio_{index}" for index in range(10)]
        gap = rng.integers(len(signal))  # a change of batteries
        signal[gap : gap + int(rng.uniform(0.03, 0.06) * len(signal))] = np.nan
        hour = min(8, 24 - self.hours_per_day)
        start = pd.Timestamp("2024-06-03", tz="Europe/Berlin") + pd.Timedelta(days=day, hours=hour)
        labels = pd.Categorical.from_codes(np.repeat(routine.astype(np.int8), _PER_MINUTE), CLASSES)
        name = f"sim{subject + 1:02d}"
        return Recording(
            name, f"{name}/day{day + 1}", signal, _RATE, tuple(channels), labels, start=start
        )


def _routine(rng: np.random.Generator, minutes: int, absent: int | None) -> np.ndarray:
    shares = _SHARES * (np.arange(len(CLASSES)) != absent)
    episodes = rng.choice(len(CLASSES), minutes, p=shares / shares.sum())
    return np.repeat(episodes, np.ceil(rng.gamma(3, _MEAN_MINUTES[episodes] / 3)).astype(int))[
        :minutes
    ]


def _acceleration(
    rng: np.random.Generator, looks: np.ndarray, vigour: float, gravity: np.ndarray
) -> np.ndarray:
    minutes = len(looks)
    strength = (vigour * _SHAKE[looks] * rng.lognormal(0, 0.45, minutes))[:, None, None]
    hertz = _SWAY_HZ[looks] * rng.lognormal(0, 0.3, minutes)
    sway = np.sin(2 * np.pi * hertz[:, None] * np.arange(_PER_MINUTE) / _RATE)[:, :, None]
    motion = sway * rng.normal([0.4, 0.3, 1], 0.3, (minutes, 1, 3))
    motion += rng.standard_normal((minutes, _PER_MINUTE, 3), dtype=np.float32)
    posture = gravity + rng.normal(0, 0.08, (minutes, 1, 3))
    return np.asarray(posture + strength * motion, dtype=np.float32).reshape(-1, 3)


def _audio(rng: np.random.Generator, looks: np.ndarray, scenes: np.ndarray) -> np.ndarray:
    levels = scenes[looks] + rng.normal(0, 0.7, (len(looks), 10))
    values = np.repeat(levels, 60 * _AUDIO_RATE, axis=0)
    values += rng.normal(0, 0.5, values.shape)
    return np.repeat(values.astype(np.float32), _RATE // _AUDIO_RATE, axis=0)
