"""EEG at rest and during mental arithmetic (Zyma et al., 2019)."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.bounds import Positive
from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import UNITS, Recording
from runner.datasets.attributes import read_attributes
from runner.datasets.download import OpenCorpus, require_files
from runner.datasets.fetching.release import Release

CLASSES = ("rest", "arithmetic")
_FILES = "Subject*_[12].edf"
_REFERENCE = "A2-A1"
_WHERE = "Get it from https://physionet.org/content/eegmat/1.0.0/"


@dataclass(frozen=True, kw_only=True)
class Eegmat(OpenCorpus):
    """19 EEG channels of the 10-20 system, in µV. Each person has one recording of each class."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    release: ClassVar[Release] = Release(
        "eegmat/1.0.0", {_FILES: 2550, "subject-info.csv": 1}, optional=["subject-info.csv"]
    )

    seconds: Positive = 60.0
    """How much of each recording is read. Those at rest are longer, which gives the label away."""
    ecg: bool = False
    """Also read the ECG."""

    def load(self) -> Dataset:
        self.fetch_required()
        paths = sorted(self.root.rglob(_FILES))
        require_files(self.root, paths, _WHERE)
        people = read_attributes(self.root, "subject-info.csv")
        return Dataset("eegmat", tuple(map(self._read, paths)), CLASSES, attributes=people)

    def _read(self, path: Path) -> Recording:
        import edfio

        try:
            signals = {
                "ecg" if own.label.startswith("ECG") else own.label.removeprefix("EEG "): own
                for own in edfio.read_edf(path).signals
            }
            kept = {
                n: s for n, s in signals.items() if n != _REFERENCE and (self.ecg or n != "ecg")
            }
            (rate,) = {own.sampling_frequency for own in kept.values()}
            values = np.column_stack(
                [own.data[: round(self.seconds * rate)] for own in kept.values()]
            )
        except (OSError, ValueError, LookupError) as error:
            raise DataError(f"Cannot read {path} ({error}). {_WHERE}") from error
        subject, _, task = path.stem.rpartition("_")
        labels = pd.Categorical.from_codes(np.full(len(values), int(task) - 1), CLASSES)
        info = {UNITS: {name: own.physical_dimension for name, own in kept.items()}}
        return Recording(subject, path.stem, values, float(rate), tuple(kept), labels, info=info)
