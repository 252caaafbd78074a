"""BIDMC (Pimentel et al., 2017): eight-minute recordings from intensive care, with breaths."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from runner.core.channels import pick
from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.datasets.attributes import Facts, facts_of
from runner.datasets.download import OpenCorpus, require_files
from runner.datasets.fetching.release import Release
from runner.datasets.text_files import find_files, read_table

_RATE = 125
_SIGNAL_COLUMNS = {"ppg": "PLETH", "ecg": "II"}
"""The respiration signal is not offered, since the breaths were marked on it."""
_MONITOR_COLUMNS = {"hr": "HR", "spo2": "SpO2"}


@dataclass(frozen=True, kw_only=True)
class Bidmc(OpenCorpus):
    """The PPG and ECG of patients in intensive care at 125 Hz, with their breathing rate.

    Recordings that share a MIMIC ID are of one subject.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"truth"})
    release: ClassVar[Release] = Release(
        "bidmc/1.0.0",
        {"*_Signals.csv": 2900, "*_Numerics.csv": 8, "*_Breaths.csv": 2, "*_Fix.txt": 0.5},
    )
    channels: str | tuple[str, ...] = "ppg"
    """`ppg`, `ecg` (lead II), or both as `[ppg,ecg]`."""
    measure: Literal["breathing_rate", "hr", "spo2"] = "breathing_rate"
    """The truth: breaths per minute from the two annotators' marks, or the bedside monitor's heart
    rate in beats per minute or oxygen saturation in percent."""

    def __post_init__(self) -> None:
        _ = self._chosen  # refuses an unknown channel before any file is read

    @property
    def _chosen(self) -> tuple[str, ...]:
        names = tuple(_SIGNAL_COLUMNS)
        wanted = [self.channels] if isinstance(self.channels, str) else self.channels or ["ppg"]
        return tuple(names[index] for index in pick(names, wanted, "dataset.channels"))

    def load(self) -> Dataset:
        self.fetch_required()
        paths = find_files(self.root, r"(bidmc_\d+)_Signals\.csv")
        require_files(self.root, paths, f"Get it from {self.release.page}")
        recordings, people = [], {}
        columns = tuple(_SIGNAL_COLUMNS[channel] for channel in self._chosen)
        for name, path in paths.items():
            subject, facts = _patient(_beside(path, f"{name}_Fix.txt"))
            people[subject] = facts
            signal = read_table(path, columns, dtype=float)[list(columns)].to_numpy()
            truth = {"value": self._truth(path, name, len(signal))}
            recordings.append(Recording(subject, name, signal, _RATE, self._chosen, truth=truth))
        note = f"{len(paths)} recordings are of {len(people)} patients, by their MIMIC IDs."
        notes = (note,) if len(people) < len(paths) else ()
        return Dataset("bidmc", tuple(recordings), notes=notes, attributes=people)

    def _truth(self, signals: Path, name: str, n_samples: int) -> np.ndarray:
        if self.measure == "breathing_rate":
            breaths = read_table(_beside(signals, f"{name}_Breaths.csv"), dtype=float)
            rates = {who: _breathing_rate(marks, n_samples) for who, marks in breaths.items()}
            return pd.DataFrame(rates).mean(axis=1).to_numpy()
        column = _MONITOR_COLUMNS[self.measure]
        numerics = read_table(_beside(signals, f"{name}_Numerics.csv"), (column,), dtype=float)
        each_second = numerics[column].where(numerics[column] > 0)
        return each_second.reindex(np.arange(n_samples) // _RATE).to_numpy()


def _breathing_rate(marks: pd.Series, n_samples: int) -> np.ndarray:
    """Each sample gets the rate of the breath that it lies in.

    The mean over a window is then the number of breaths in it, whole or in part, per minute.
    """
    breaths = np.unique(marks.dropna())
    rates = np.r_[np.nan, 60 * _RATE / np.diff(breaths), np.nan]
    return np.asarray(rates[np.searchsorted(breaths, np.arange(n_samples), side="right")])


def _beside(signals: Path, name: str) -> Path:
    gzipped = signals.with_name(f"{name}.gz")
    return gzipped if gzipped.is_file() else signals.with_name(name)


def _patient(path: Path) -> tuple[str, Facts]:
    lines = read_table(path, sep="\t", header=None, usecols=[0], encoding="latin-1")[0]
    fields = dict(re.findall(r"^(.+?): *(.*?)\s*$", "\n".join(lines), re.MULTILINE))
    if not (subject := fields.get("MIMIC II matched wdb ID")):
        raise DataError(
            f"{path} has no MIMIC ID, which tells whose recording this is. Get the file again."
        )
    # Ages above 89 are published as "90+".
    return subject, facts_of(fields.get("Gender"), fields.get("Age", "").rstrip("+"))
