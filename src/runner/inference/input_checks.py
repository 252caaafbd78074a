"""Whether new data is like the data that a model was trained on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.core.text import some_of


@dataclass(frozen=True)
class TrainingData:
    """The range and the amount of a model's training data."""

    lowest: list[float]
    highest: list[float]
    """Per channel."""
    minutes_per_subject: float
    """The median."""

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> Self:
        lowest = np.fmin.reduce([np.fmin.reduce(r.signal) for r in recordings if len(r)])
        highest = np.fmax.reduce([np.fmax.reduce(r.signal) for r in recordings if len(r)])
        low, high = np.nan_to_num([lowest, highest]).tolist()
        return cls(low, high, float(_minutes(recordings).median()))

    def doubts(self, recordings: Sequence[Recording], relative_to_person: bool) -> list[str]:
        new, doubts = TrainingData.of(recordings), []
        margins = np.subtract(self.highest, self.lowest)
        far = (new.lowest < self.lowest - margins) | (new.highest > self.highest + margins)
        for index in np.flatnonzero(far)[:3]:
            doubts.append(
                f"{recordings[0].channels[index]} runs from {new.lowest[index]:g} to "
                f"{new.highest[index]:g}, but from {self.lowest[index]:g} to "
                f"{self.highest[index]:g} in training. Check its unit, and dataset.missing."
            )
        minutes = _minutes(recordings)
        brief = minutes.index[minutes < self.minutes_per_subject / 2].tolist()
        if relative_to_person and brief:
            doubts.append(
                "This model judges each window against the person's own data, of which it had "
                f"{self.minutes_per_subject:.0f} minutes a person in training. With under half of "
                f"that, the predictions for {some_of(brief)} can be quite wrong."
            )
        return doubts


def _minutes(recordings: Sequence[Recording]) -> pd.Series:
    durations = pd.Series([len(r) / r.rate / 60 for r in recordings])
    return durations.groupby(np.array([r.subject for r in recordings])).sum()
