"""Six activities from a phone in the front trouser pocket (Malekzadeh et al., 2019)."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import UNITS, Recording
from runner.datasets.base import Corpus
from runner.datasets.download import require_files

CLASSES = ("wlk", "ups", "dws", "sit", "std", "jog")
_CHANNELS = tuple(f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz")
_UNITS = {name: "g" if name.startswith("acc") else "rad/s" for name in _CHANNELS}
_TRIAL = re.compile(rf"({'|'.join(CLASSES)})_(\d+)/sub_(\d+)\.csv(\.gz)?")
_FIRST_SHORT_TRIAL = 11
_WHERE = (
    "Get and unzip data/A_DeviceMotion_data.zip from https://github.com/mmalekzadeh/motion-sense"
)


@dataclass(frozen=True, kw_only=True)
class MotionSense(Corpus):
    """Acceleration in g, with gravity, and rotation in rad/s, at 50 Hz. A trial is a recording.

    The axes and signs are the iPhone's own. The long trials are the partition `train`, and the
    short ones `test`, which is a split within each subject.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})

    def load(self) -> Dataset:
        # A file that was unpacked beside its archive is one trial, not two.
        trials = {
            (int(match[3]), int(match[2]), match[1]): path
            for path in sorted(self.root.rglob("sub_*.csv*"))
            if (match := _TRIAL.fullmatch(f"{path.parent.name}/{path.name}"))
            if not path.parent.parent.name.startswith(("B_", "C_"))  # the raw sensors' own files
        }
        require_files(self.root, trials, _WHERE)
        recordings = tuple(_read_trial(trials[key], *key) for key in sorted(trials))
        present = {activity for _, _, activity in trials}
        classes = tuple(name for name in CLASSES if name in present)
        return Dataset("motionsense", recordings, classes, attributes=self._attributes())

    def _attributes(self) -> dict[str, dict[str, str | float]]:
        if (path := next(self.root.rglob("data_subjects_info.csv"), None)) is None:
            return {}
        try:
            return {
                f"sub_{int(row['code'])}": {"sex": "male" if row["gender"] else "female"}
                | {name: float(row[name]) for name in ("age", "height", "weight")}
                for row in pd.read_csv(path, encoding="utf-8-sig").to_dict("records")
            }
        except (OSError, ValueError, KeyError) as error:
            raise DataError(f"Cannot read {path}: {error}. Get it again, or remove it.") from error


def _read_trial(path: Path, subject: int, trial: int, activity: str) -> Recording:
    try:
        table = pd.read_csv(path)
        gravity, movement, rotation = (
            table[[f"{sensor}.{axis}" for axis in "xyz"]].to_numpy(float)
            for sensor in ("gravity", "userAcceleration", "rotationRate")
        )
    except (OSError, ValueError, KeyError, EOFError) as error:
        raise DataError(f"Cannot read {path}: {error}. {_WHERE}.") from error
    return Recording(
        f"sub_{subject}",
        f"sub_{subject}_{activity}_{trial}",
        np.hstack([gravity + movement, rotation]),
        50.0,
        _CHANNELS,
        pd.Categorical.from_codes(np.zeros(len(table), int), [activity]),
        partition="train" if trial < _FIRST_SHORT_TRIAL else "test",
        info={UNITS: _UNITS},
    )
