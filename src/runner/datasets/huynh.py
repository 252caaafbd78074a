"""Huynh, Fritz and Schiele (2008): one person, seven working days, two accelerometers."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.datasets.base import Corpus
from runner.datasets.download import require_files

CLASSES = ("dinner", "commuting", "lunch", "work")
CHANNELS = tuple(
    f"{place}_{statistic}_{axis}"
    for place in ("pocket", "wrist")
    for statistic in ("mean", "variance")
    for axis in "xyz"
)
_NOMINAL_RATE = 2.5
_WHERE = "Get dayN-data.txt and dayN-routines.txt from the authors of Huynh et al., UbiComp 2008"


@dataclass(frozen=True, kw_only=True)
class Huynh(Corpus):
    """Seven working days of one person, from two accelerometers (Huynh et al., 2008)."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})

    def load(self) -> Dataset:
        paths = sorted(self.root.rglob("day*-data.txt"))
        require_files(self.root, paths, _WHERE)
        return Dataset("huynh", tuple(map(_read_day, paths)), CLASSES)


def _read_day(path: Path) -> Recording:
    day = path.name.removesuffix("-data.txt")
    try:
        rows = np.loadtxt(path, ndmin=2)
        routines = np.array(path.with_name(f"{day}-routines.txt").read_text().split(), dtype=float)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {day} in {path.parent}: {error}") from error
    if rows.shape != (len(routines), len(CHANNELS) + 1) or not np.isin(routines, range(5)).all():
        raise DataError(
            f"{path} should have 13 columns and a routine from 0 to 4 for each row, but has shape "
            f"{rows.shape} and {len(routines)} routines. Get the files again."
        )
    order = np.argsort(rows[:, -1], kind="stable")
    stamps = rows[order, -1]
    return Recording(
        "huynh",
        day,
        rows[order, :-1],
        _NOMINAL_RATE,
        CHANNELS,
        pd.Categorical.from_codes(routines[order].astype(int) - 1, CLASSES),
        times=stamps - stamps[0],
        start=pd.Timestamp(stamps[0], unit="s"),  # the stamps are wall-clock time
        day=day,  # a day is a file, even past midnight
    )
