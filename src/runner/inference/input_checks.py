"""Whether new data is like the data that a model was trained on."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.recording import Recording, stated_units
from runner.core.samples import Samples
from runner.datasets.own.matching import UNNAMED
from runner.signal.normalization import subject_scales
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

TOO_SHORT, TOO_UNIFORM = "short_recording", "uniform_recording"
_LEAST_SHARE = 0.5
"""Of a typical training person's length and spread."""


@dataclass(frozen=True)
class TrainingData:
    """The range and the amount of a model's training data."""

    lowest: list[float]
    highest: list[float]
    """Per channel."""
    minutes_per_subject: float
    """The median."""
    spread_per_subject: list[float] | None = None
    """Per channel, the median of each person's standard deviation."""
    units: dict[str, str] = field(default_factory=dict)
    """Of the channels whose files stated one."""

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> Self:
        lowest = np.fmin.reduce([np.fmin.reduce(r.signal) for r in recordings if len(r)])
        highest = np.fmax.reduce([np.fmax.reduce(r.signal) for r in recordings if len(r)])
        low, high = np.nan_to_num([lowest, highest]).tolist()
        spread = np.median([own for _, own in subject_scales(recordings).values()], axis=0)
        minutes = float(_minutes(recordings).median())
        return cls(low, high, minutes, spread.tolist(), stated_units(recordings))

    def is_far(self, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
        """For each channel, whether these extremes lie far outside the training range."""
        margins = np.subtract(self.highest, self.lowest)
        return np.asarray((lowest < self.lowest - margins) | (highest > self.highest + margins))

    def doubts(self, recordings: Sequence[Recording], relative_to_person: bool) -> list[str]:
        """Sentences on what is unlike the training data."""
        new, doubts = TrainingData.of(recordings), []
        for index in np.flatnonzero(self.is_far(np.array(new.lowest), np.array(new.highest)))[:3]:
            doubts.append(
                f"{recordings[0].channels[index]} runs from {new.lowest[index]:g} to "
                f"{new.highest[index]:g}, but from {self.lowest[index]:g} to "
                f"{self.highest[index]:g} in training. Check its unit, and "
                "dataset.missing_signals."
            )
        reasons = {
            TOO_SHORT: f"is under half of the {self.minutes_per_subject:.0f} minutes a person",
            TOO_UNIFORM: "varies under half as much as a usual person's",
        }
        flags = self.poor_references(recordings) if relative_to_person else {}
        for flag, reason in reasons.items():
            if people := [subject for subject, own in flags.items() if own == flag]:
                doubts.append(
                    "This model judges each window against the person's own data. That of "
                    f"{some_of(people)} {reason} in training, so the predictions can be quite "
                    "wrong. Add a recording with their usual mix of activities: reference=FILE."
                )
        return doubts

    def poor_references(self, recordings: Sequence[Recording]) -> dict[str, str]:
        """A flag for each person whose data is too little to judge their windows against."""
        flags = {}
        if self.spread_per_subject is not None:
            for subject, (_, spread) in subject_scales(recordings).items():
                if np.median(spread / self.spread_per_subject) < _LEAST_SHARE:
                    flags[subject] = TOO_UNIFORM
        minutes = _minutes(recordings)
        brief = minutes.index[minutes < _LEAST_SHARE * self.minutes_per_subject]
        return flags | dict.fromkeys(brief, TOO_SHORT)


def apart_unless_stated(samples: Samples, dataset: Dataset) -> Samples:
    """For a model that joins a subject's recordings. A folder may as well hold a whole clinic."""
    subjects = samples.table["subject"]
    several = samples.table.groupby("subject")["recording"].transform("nunique") > 1
    guessed = subjects.isin([*dataset.guessed_subjects, UNNAMED])
    if apart := list(subjects[several & guessed].unique()):
        log.info(
            "note: the recordings under %s are each judged alone. If they are one patient's sites, "
            "say so with dataset.subject_from=1 or dataset.subject_pattern: that is more accurate.",
            some_of(apart),
        )
    if joined := list(subjects[several & ~guessed].unique()):
        log.info(
            "note: a patient's recordings of one visit are judged together: %s.", some_of(joined)
        )
    return samples.with_rows_apart((several & guessed).to_numpy())


def _minutes(recordings: Sequence[Recording]) -> pd.Series:
    durations = pd.Series([len(r) / r.rate / 60 for r in recordings])
    return durations.groupby(np.array([r.subject for r in recordings])).sum()
