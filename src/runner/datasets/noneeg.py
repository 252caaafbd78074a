"""Non-EEG (Birjandtalab et al., 2016): 20 people, a wrist sensor and an oximeter, four states."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.datasets.attributes import read_attributes
from runner.datasets.download import OpenCorpus, require_files
from runner.datasets.fetching.release import Release
from runner.datasets.sensors import SensorCorpus, on_grid

CLASSES = ("Relax", "PhysicalStress", "CognitiveStress", "EmotionalStress")
_WRIST = {"acc_x": "ax", "acc_y": "ay", "acc_z": "az", "temp": "temp", "eda": "EDA"}
_WRIST_RATE = 8
_WRIST_FILES = "*_AccTempEDA.dat"
_WHERE = "Get it from https://physionet.org/content/noneeg/1.0.0/"


@dataclass(frozen=True, kw_only=True)
class NonEeg(SensorCorpus, OpenCorpus):
    """Heart rate and SpO2 at 1 Hz; acceleration, temperature and EDA at 8 Hz."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    all_channels: ClassVar[tuple[str, ...]] = ("hr", "spo2", *_WRIST)
    release: ClassVar[Release] = Release(
        "noneeg/1.0.0",
        {_WRIST_FILES: 184, "*_SpO2HR.dat": 9, "*.hea": 0.4, "*.atr": 0.2, "*subjectinfo.csv": 0.4},
        optional=["*subjectinfo.csv"],
    )

    def unneeded(self) -> set[str]:
        return set() if set(self.chosen) & set(_WRIST) else {_WRIST_FILES}

    def load(self) -> Dataset:
        self.fetch_required()
        headers = sorted(self.root.rglob("*_SpO2HR.hea"), key=lambda p: (len(p.name), p.name))
        require_files(self.root, headers, _WHERE)
        people = read_attributes(self.root, "subjectinfo.csv", "Subject{}".format)
        recordings = tuple(map(self._read_subject, headers))
        return Dataset("noneeg", recordings, CLASSES, scripted=True, attributes=people)

    def _read_subject(self, header: Path) -> Recording:
        import wfdb

        subject = header.name.removesuffix("_SpO2HR.hea")
        wrist = str(header.with_name(f"{subject}_AccTempEDA"))
        try:
            finger = wfdb.rdrecord(str(header.with_suffix("")))
            stages = wfdb.rdann(wrist, "atr")
            slow = dict(
                zip(map(str.lower, finger.sig_name), np.round(finger.p_signal.T), strict=True)
            )
            series = {name: (np.where(own > 0, own, np.nan), 1) for name, own in slow.items()}
            if set(self.chosen) & set(_WRIST):
                fast = wfdb.rdrecord(wrist, channel_names=list(_WRIST.values())).p_signal
                aligned = _in_step(fast, stages.sample, finger.sig_len).T
                series |= {
                    name: (own, _WRIST_RATE) for name, own in zip(_WRIST, aligned, strict=True)
                }
            edges = np.arange(int(finger.sig_len * self.rate) + 1) / self.rate
            signal = np.column_stack([on_grid(*series[name], edges) for name in self.chosen])
        except (OSError, ValueError, TypeError, LookupError) as error:
            raise DataError(
                f"Cannot read {subject} in {header.parent} ({error}). Get its files again. {_WHERE}"
            ) from error
        labels = np.full(len(signal), None, dtype=object)
        for start, name in zip(_stage_starts_s(stages.sample), stages.aux_note, strict=True):
            labels[edges[:-1] >= start] = name.strip("\0 ")
        return Recording(subject, subject, signal, self.rate, self.chosen, pd.Categorical(labels))


def _stage_starts_s(annotated: np.ndarray) -> np.ndarray:
    """The heart-rate file has one sample more per stage than the annotated wrist file."""
    return np.asarray(annotated // _WRIST_RATE + np.arange(len(annotated)))


def _in_step(wrist: np.ndarray, annotated: np.ndarray, seconds: int) -> np.ndarray:
    """The wrist's samples on the heart rate's clock. A stage's last fills its extra second."""
    starts, places = _WRIST_RATE * _stage_starts_s(annotated), np.arange(_WRIST_RATE * seconds)
    stage = np.maximum(np.searchsorted(starts, places, side="right") - 1, 0)
    last = np.r_[annotated[1:], len(wrist)] - 1
    return np.asarray(wrist[np.clip(annotated[stage] + places - starts[stage], 0, last[stage])])
