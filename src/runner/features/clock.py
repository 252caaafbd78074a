"""When a window was recorded, for studies in which that is real information, such as sleep."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from runner.core.samples import Samples
from runner.features.base import FeatureSet


@dataclass(frozen=True, kw_only=True)
class TimeOfDay(FeatureSet):
    """The sine and the cosine of the local time at each window's start. It needs time stamps."""

    needs: ClassVar[frozenset[str]] = frozenset()

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        angles, starts = np.empty(len(samples)), samples.column("start_s")
        for name, rows in samples.rows_by("recording").items():
            clock = samples.recordings[name].clock_at(starts[rows])
            angles[rows] = 2 * np.pi * (clock - clock.normalize()).total_seconds() / 86400
        return np.c_[np.sin(angles), np.cos(angles)], ["time:day_sine", "time:day_cosine"]

    def relies_on(self) -> list[str]:
        return [
            "The time of day is a feature, so this score holds only for subjects who keep the same "
            "hours. Run again without time_of_day to see what the signal alone gives."
        ]


@dataclass(frozen=True, kw_only=True)
class TimeOfNight(FeatureSet):
    """The hours from the start of the recording to each window's start."""

    needs: ClassVar[frozenset[str]] = frozenset()

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        return samples.column("start_s")[:, None] / 3600, ["time:hours_since_start"]

    def relies_on(self) -> list[str]:
        return [
            "The time since the start of the recording is a feature, so this score holds only for "
            "recordings that start at the same point, such as lights-off. It also tells a fixed "
            "protocol's order and a recording's length. Run again without time_of_night to see "
            "what the signal alone gives."
        ]
