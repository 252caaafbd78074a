"""The CirCor DigiScope heart sounds of children, with murmur grades (Oliveira et al., 2022)."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.cardiology.heart_states import state_marks
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.recording import Recording
from runner.datasets.attributes import facts_of
from runner.datasets.download import OpenCorpus
from runner.datasets.fetching.release import Release
from runner.readers.clinical.audio import read_audio

_PATIENT, _MURMUR, _GRADE = "Patient ID", "Murmur", "Systolic murmur grading"


@dataclass(frozen=True, kw_only=True)
class Circor(OpenCorpus):
    """Every recording takes its patient's label, whether or not the murmur is audible there."""

    provides: ClassVar[frozenset[str]] = frozenset({"label", "marks"})
    release: ClassVar[Release] = Release(
        "circor-heart-sound/1.0.3", {"*.wav": 180, "*.tsv": 2, "*training_data.csv": 120}
    )

    grades: dict[str, str] = field(
        default_factory=lambda: {"absent": "normal", "I": "mild", "II": "severe", "III": "severe"}
    )
    """The class of `absent` and of each systolic Levine grade."""

    def __post_init__(self) -> None:
        if unknown := set(self.grades) - {"absent", "I", "II", "III", "IV", "V", "VI"}:
            raise ConfigError(f"dataset.grades takes absent and I to VI, not {sorted(unknown)}.")

    def load(self) -> Dataset:
        self.fetch_required()
        patients = self._patients()
        subjects = _subjects(patients)
        sounds = defaultdict(list)
        for path in sorted(self.root.rglob("*_*.wav")):
            sounds[path.stem.partition("_")[0]].append(path)
        counts: Counter[str] = Counter()
        recordings, attributes = [], {}
        for patient in patients.to_dict("records"):
            name, paths = patient[_PATIENT], sounds.pop(patient[_PATIENT], [])
            grade = "absent" if patient[_MURMUR] == "Absent" else patient[_GRADE].partition("/")[0]
            if not paths:
                counts["patient(s) are listed but have no sound file"] += 1
            elif grade not in self.grades:
                counts[f"patient(s) left out: {_why_ungraded(patient[_MURMUR], grade)}"] += 1
            else:
                counts["patient ID(s) are a child's second visit, and share its subject"] += (
                    subjects[name] != name
                )
                attributes[subjects[name]] = facts_of(patient.get("Sex"), patient.get("Age", ""))
                source = patient.get("Campaign", "")
                recordings += [
                    _recording(path, subjects[name], self.grades[grade], source, counts)
                    for path in paths
                ]
        counts["sound file(s) left out: patient not listed"] += sum(map(len, sounds.values()))
        notes = tuple(f"{count} {what}." for what, count in counts.items() if count)
        classes = tuple(dict.fromkeys(self.grades.values()))
        return Dataset("circor", tuple(recordings), classes, notes=notes, attributes=attributes)

    def _patients(self) -> pd.DataFrame:
        path = next(self.root.rglob("training_data.csv"), None)
        if path is None:
            raise DataError(
                f"Found no training_data.csv in {self.root}. Set dataset.path to the folder that "
                "holds it, from physionet.org/content/circor-heart-sound."
            )
        try:
            table = pd.read_csv(path, dtype=str).fillna("").map(str.strip)
        except ValueError as error:
            raise DataError(f"Cannot read {path}: {error}") from error
        if missing := [name for name in (_PATIENT, _MURMUR, _GRADE) if name not in table]:
            raise DataError(f"{path} lacks the column(s) {missing}. Use the publisher's file.")
        return table


def _why_ungraded(murmur: str, grade: str) -> str:
    if murmur != "Present":
        return "murmur unknown" if not grade else f"{grade} is not in dataset.grades"
    return f"grade {grade} is not in dataset.grades" if grade else "diastolic murmur only"


def _subjects(patients: pd.DataFrame) -> dict[str, str]:
    """The subject of each patient ID: the first of the IDs that `Additional ID` links."""
    visits = {name: {name} for name in patients[_PATIENT]}
    for name, other in zip(patients[_PATIENT], patients.get("Additional ID", []), strict=False):
        if other := other.removesuffix(".0"):
            linked = visits[name] | visits.get(other, {other})
            visits |= dict.fromkeys(linked, linked)
    listed = set(patients[_PATIENT])
    return {name: min(visits[name] & listed, key=lambda id_: (len(id_), id_)) for name in listed}


def _recording(
    path: Path, subject: str, label: str, source: str, counts: Counter[str]
) -> Recording:
    signal, rate = read_audio(path)
    marks = _read_marks(path.with_suffix(".tsv"))
    counts["recording(s) have missing or unreadable state marks, and are used without"] += (
        marks is None
    )
    return Recording(
        subject, path.stem, signal, rate, ("pcg",), label=label, marks=marks, source=source
    )


def _read_marks(path: Path) -> pd.DataFrame | None:
    try:
        start, end, state = np.array(path.read_text().split(), dtype=float).reshape(-1, 3).T
    except (OSError, ValueError):
        return None
    kept = np.isin(state, (1, 2, 3, 4)) & (end > start)
    marks = state_marks(state[kept] - 1, start[kept], end[kept])
    return marks.sort_values("start_s", ignore_index=True) if kept.any() else None
