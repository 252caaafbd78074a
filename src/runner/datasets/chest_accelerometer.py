"""Casale, Pujol and Radeva (2012): raw acceleration at the chest, 52 Hz, seven activities."""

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

CLASSES = (
    *("computer", "standing_up_and_moving", "standing", "walking"),
    *("stairs", "walking_and_talking", "standing_and_talking"),
)
_WHERE = "Get 1.csv to 15.csv from https://archive.ics.uci.edu/dataset/287"


@dataclass(frozen=True, kw_only=True)
class ChestAccelerometer(Corpus):
    """Acceleration at the chest, at 52 Hz, during seven activities (Casale et al., 2012)."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    same_person: tuple[int, ...] = (2, 6, 8, 10)
    """Files that appear to be one session, and so count as one subject."""

    def load(self) -> Dataset:
        found = [*self.root.rglob("*.csv.gz"), *self.root.rglob("*.csv")]
        numbers = {path: path.name.partition(".")[0] for path in found}
        paths = {int(number): path for path, number in numbers.items() if number.isdigit()}
        require_files(self.root, paths, _WHERE)
        grouped = [str(number) for number in self.same_person if number in paths]
        recordings = [
            _read(path, str(number), "+".join(grouped) if str(number) in grouped else str(number))
            for number, path in sorted(paths.items())
        ]
        note = f"Files {', '.join(grouped)} appear to be one session, and count as one subject."
        notes = (note,) if len(grouped) > 1 else ()
        return Dataset(
            "chest_accelerometer", tuple(recordings), CLASSES, scripted=True, notes=notes
        )


def _read(path: Path, name: str, subject: str) -> Recording:
    try:
        # The first column is an index that degrades to 1e+05, so rows are counted instead.
        rows = pd.read_csv(path, header=None, usecols=range(1, 5), dtype=np.float32).to_numpy()
        if not np.isin(rows[:, 3], range(len(CLASSES) + 1)).all():
            raise ValueError(f"its last column should hold labels from 0 to {len(CLASSES)}")
    except (ValueError, OSError, EOFError) as error:
        raise DataError(f"Cannot read {path}: {error}") from error
    labels = pd.Categorical.from_codes(rows[:, 3].astype(int) - 1, CLASSES)
    return Recording(subject, name, rows[:, :3].copy(), 52.0, ("acc_x", "acc_y", "acc_z"), labels)
