"""Sleep-accel (Walch et al., 2019): a night of Apple Watch heart rate, with sleep stages."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.bounds import Positive
from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import UNITS, Recording
from runner.datasets.download import OpenCorpus, require_files
from runner.datasets.fetching.release import Release
from runner.datasets.text_files import find_files, read_numbers

CLASSES = ("wake", "N1", "N2", "N3", "REM")
_STAGES = {0: "wake", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "REM"}
_EPOCH_S = 30


@dataclass(frozen=True, kw_only=True)
class SleepAccel(OpenCorpus):
    """Heart rate at 1 Hz during a night in a sleep laboratory, with a stage for each 30 s epoch."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    release: ClassVar[Release] = Release(
        "sleep-accel/1.0.0", {"*_heartrate.txt": 150, "*_labeled_sleep.txt": 8}
    )
    hold_s: Positive = 60.0
    """The watch reads about every 5 s. A reading is held until the next, for at most this many
    seconds, after which the heart rate is missing."""

    def load(self) -> Dataset:
        self.fetch_required()
        heart_rates = find_files(self.root, r"(\d+)_heartrate\.txt")
        stages = find_files(self.root, r"(\d+)_labeled_sleep\.txt")
        subjects = sorted(heart_rates.keys() & stages.keys())
        require_files(self.root, subjects, f"Get it from {self.release.page}")
        nights = tuple(self._read(name, heart_rates[name], stages[name]) for name in subjects)
        halves = sorted(heart_rates.keys() ^ stages.keys())
        note = f"Left out for lack of either heart rate or stages: {', '.join(halves)}."
        return Dataset("sleep_accel", nights, CLASSES, notes=(note,) if halves else ())

    def _read(self, subject: str, heart_rate: Path, stages: Path) -> Recording:
        epochs = read_numbers(stages, 2)
        if not (np.diff(epochs[:, 0]) == _EPOCH_S).all():
            raise DataError(f"{stages} should have a row every {_EPOCH_S} s. Get the file again.")
        names = np.repeat([_STAGES.get(code) for code in epochs[:, 1]], _EPOCH_S)
        readings = read_numbers(heart_rate, 2, ",")
        # Some files repeat their readings, so that time runs backwards.
        times, first = np.unique(readings[:, 0], return_index=True)
        ends = epochs[0, 0] + 1 + np.arange(len(names))
        latest = np.searchsorted(times, ends) - 1
        is_fresh = (latest >= 0) & (ends - times[latest] <= self.hold_s)
        signal = np.where(is_fresh, readings[first, 1][latest], np.nan)
        labels = pd.Categorical(names, CLASSES)
        return Recording(
            subject, subject, signal, 1.0, ("hr",), labels, info={UNITS: {"hr": "bpm"}}
        )
