"""The MIT-BIH Malignant Ventricular Ectopy Database (Greenwald, 1986)."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import UNITS, Recording
from runner.datasets.download import OpenCorpus, require_files
from runner.datasets.fetching.release import Release

CLASSES = ("other", "ventricular")


@dataclass(frozen=True, kw_only=True)
class Vfdb(OpenCorpus):
    """Two ECG leads in mV at 250 Hz, with episodes of ventricular arrhythmia."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    release: ClassVar[Release] = Release("vfdb/1.0.0", {"*.dat": 1575, "*.hea": 0.1, "*.atr": 0.5})
    ventricular: tuple[str, ...] = ("VT", "VF", "VFL", "VFIB")
    """The annotated rhythms that make up the class `ventricular`. The rest are `other`."""

    def load(self) -> Dataset:
        self.fetch_required()
        headers = {path.stem: path for path in sorted(self.root.rglob("*.hea"))}
        require_files(self.root, headers, f"Get it from {self.release.page}")
        return Dataset("vfdb", tuple(map(self._read, headers.values())), CLASSES)

    def _read(self, header: Path) -> Recording:
        import wfdb

        try:
            record = wfdb.rdrecord(str(header.with_suffix("")), return_res=32)
            changes = wfdb.rdann(str(header.with_suffix("")), "atr")
        except (OSError, ValueError, TypeError, LookupError) as error:
            raise DataError(
                f"Cannot read record {header.stem} in {header.parent} ({error}). Get its files "
                f"again from {self.release.page}"
            ) from error
        codes = np.full(record.sig_len, -1, dtype=np.int8)
        for start, note in zip(changes.sample, changes.aux_note, strict=True):
            if (rhythm := note.strip("(\0 ")) not in ("", "NOISE"):  # noise is no change of rhythm
                codes[start:] = rhythm in self.ventricular
        labels = pd.Categorical.from_codes(codes, CLASSES)
        leads = tuple(f"ecg{number + 1}" for number in range(record.n_sig))
        units = {UNITS: dict.fromkeys(leads, "mV")}
        name = header.stem
        return Recording(name, name, record.p_signal, float(record.fs), leads, labels, info=units)
