"""Daphnet (Bächlin et al., 2010): freezing of gait in Parkinson's disease."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import UNITS, Recording
from runner.datasets.download import ZippedCorpus, require_files
from runner.datasets.text_files import find_files, read_numbers

CLASSES = ("no_freeze", "freeze")
_RATE = 64.0
_CHANNELS = tuple(f"{place}_acc_{axis}" for place in ("ankle", "thigh", "trunk") for axis in "xyz")


@dataclass(frozen=True, kw_only=True)
class Daphnet(ZippedCorpus):
    """Acceleration in g at the ankle, thigh and trunk, at 64 Hz, with episodes of freezing.

    The axes x, y and z point forward, up and sideways. Time outside the experiment has no label.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    url: ClassVar[str] = (
        "https://archive.ics.uci.edu/static/public/245/daphnet+freezing+of+gait.zip"
    )
    members: ClassVar[tuple[str, ...]] = ("S??R??.txt",)

    def load(self) -> Dataset:
        self.download()
        paths = find_files(self.root, r"(S\d\dR\d\d)\.txt")
        require_files(self.root, paths, f"Get and unzip {self.url}")
        return Dataset("daphnet", tuple(_read(*run) for run in paths.items()), CLASSES)


def _read(name: str, path: Path) -> Recording:
    rows = read_numbers(path, len(_CHANNELS) + 2)
    places = np.round((rows[:, 0] - rows[0, 0]) * _RATE / 1000)
    if not (np.isin(rows[:, -1], (0, 1, 2)).all() and (np.diff(places) > 0).all()):
        raise DataError(
            f"{path} should have rising times in its first column, and labels from 0 to 2 in its "
            "last. Get the file again."
        )
    # Rows that a copy lacks become missing values, so that no window spans them.
    places = places.astype(int)
    signal = np.full((places[-1] + 1, len(_CHANNELS)), np.nan, dtype=np.float32)
    codes = np.full(len(signal), -1)
    signal[places], codes[places] = rows[:, 1:-1] / 1000, rows[:, -1] - 1
    labels = pd.Categorical.from_codes(codes, CLASSES)
    units = {UNITS: dict.fromkeys(_CHANNELS, "g")}
    return Recording(name[:3], name, signal, _RATE, _CHANNELS, labels, info=units)
