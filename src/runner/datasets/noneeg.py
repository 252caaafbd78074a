"""Non-EEG (Birjandtalab et al., 2016): 20 people, heart rate at 1 Hz, four states."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.datasets.attributes import read_attributes
from runner.datasets.base import Corpus
from runner.datasets.download import ensure_physionet, require_files

CLASSES = ("Relax", "PhysicalStress", "CognitiveStress", "EmotionalStress")
_ANNOTATION_RATE = 8


@dataclass(frozen=True, kw_only=True)
class NonEeg(Corpus):
    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})

    def load(self) -> Dataset:
        ensure_physionet(self.root, "noneeg/1.0.0", lambda name: not name.endswith("EDA.dat"))
        headers = sorted(self.root.rglob("*_SpO2HR.hea"), key=lambda p: (len(p.name), p.name))
        require_files(self.root, headers, "Get it from https://physionet.org/content/noneeg/1.0.0/")
        people = read_attributes(self.root, "subjectinfo.csv", "Subject{}".format)
        recordings = tuple(map(_read_subject, headers))
        return Dataset("noneeg", recordings, CLASSES, scripted=True, attributes=people)


def _read_subject(header: Path) -> Recording:
    import wfdb

    subject = header.name.removesuffix("_SpO2HR.hea")
    try:
        record = wfdb.rdrecord(str(header.with_suffix("")), channel_names=["hr"])
        stages = wfdb.rdann(str(header.with_name(f"{subject}_AccTempEDA")), "atr")
        heart_rate = np.round(record.p_signal[:, 0])
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise DataError(
            f"Cannot read {subject} in {header.parent} ({error}). Get its files again."
        ) from error
    labels = np.full(len(heart_rate), None, dtype=object)
    for stage, (sample, name) in enumerate(zip(stages.sample, stages.aux_note, strict=True)):
        # The heart-rate file has one sample more per stage than the annotated motion file.
        labels[sample // _ANNOTATION_RATE + stage :] = name.strip("\0 ")
    heart_rate[heart_rate <= 0] = np.nan
    return Recording(subject, subject, heart_rate, 1.0, ("hr",), pd.Categorical(labels))
