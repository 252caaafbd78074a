"""Activities and postural transitions from a phone at the waist (Reyes-Ortiz et al., 2016)."""

import re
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
    *("WALKING", "WALKING_UPSTAIRS", "WALKING_DOWNSTAIRS", "SITTING", "STANDING", "LAYING"),
    *("STAND_TO_SIT", "SIT_TO_STAND", "SIT_TO_LIE", "LIE_TO_SIT", "STAND_TO_LIE", "LIE_TO_STAND"),
)
_CHANNELS = tuple(f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz")
_SESSION = re.compile(r"acc_(exp(\d+)_(user\d+))\.txt(\.gz)?")
_WHERE = "Get and unzip https://archive.ics.uci.edu/dataset/341"


@dataclass(frozen=True, kw_only=True)
class Hapt(Corpus):
    """Acceleration in g and rotation in rad/s, at 50 Hz. Each session is a recording."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})

    def load(self) -> Dataset:
        matches = ((_SESSION.fullmatch(p.name), p) for p in sorted(self.root.rglob("acc_exp*")))
        # A file that was unpacked beside its archive is one session, not two.
        sessions = {match[1]: (match, path) for match, path in matches if match}
        require_files(self.root, sessions, _WHERE)
        spans = _numbers(next(iter(sessions.values()))[1].with_name("labels.txt"), 5).astype(int)
        recordings = []
        for name, (match, path) in sessions.items():
            motion, turning = _numbers(path, 3), _numbers(path.with_name(f"gyro{path.name[3:]}"), 3)
            if len(motion) != len(turning):
                raise DataError(f"{path} and its gyroscope file differ in length. Get both again.")
            codes = np.full(len(motion), -1)
            for activity, first, last in spans[spans[:, 0] == int(match[2]), 2:]:
                codes[first - 1 : last] = activity - 1
            labels = pd.Categorical.from_codes(codes, CLASSES)
            signal = np.hstack([motion, turning])
            recordings.append(Recording(match[3], name, signal, 50.0, _CHANNELS, labels))
        return Dataset("hapt", tuple(recordings), CLASSES, scripted=True)


def _numbers(path: Path, n_columns: int) -> np.ndarray:
    try:
        values = pd.read_csv(path, sep=r"\s+", header=None, dtype=float).to_numpy()
    except (OSError, ValueError, EOFError) as error:
        raise DataError(f"Cannot read {path}: {error}. {_WHERE}.") from error
    if values.shape[1] != n_columns:
        raise DataError(f"{path} should have {n_columns} columns, and has {values.shape[1]}.")
    return np.asarray(values)
