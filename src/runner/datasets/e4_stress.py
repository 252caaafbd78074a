"""Empatica E4 heart rate under induced stress (Hongn et al., 2025)."""

from dataclasses import dataclass, field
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

_PROJECT = "wearable-device-dataset/1.0.1"
# The button press, counted from 1, that opens each span; the next press closes it. The publishers
# name the stress spans; baseline and rest are inferred from their protocol.
_OPENING_TAGS = {
    "S": {"baseline": (1,), "rest": (4, 6), "stress": (3, 5, 7, 9, 11)},
    "f": {"baseline": (1,), "rest": (3, 7), "stress": (2, 4, 6, 8)},
}


@dataclass(frozen=True, kw_only=True)
class E4Stress(Corpus):
    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    exclude: dict[str, str] = field(
        default_factory=lambda: {
            "S02": "its files hold duplicated data",
            "f07": "its pulse sensor was covered",
        }
    )
    """People left out, with the reason."""

    def load(self) -> Dataset:
        ensure_physionet(self.root, _PROJECT, _is_wanted)
        folders = sorted(p.parent for p in self.root.rglob("HR.csv") if _is_wanted(p.as_posix()))
        require_files(self.root, folders, f"Get it from https://physionet.org/content/{_PROJECT}/")
        recordings, notes = [], ["The baseline and rest spans are inferred from the protocol."]
        for folder in folders:
            if reason := self.exclude.get(_subject(folder)):
                notes.append(f"{folder.name} is left out: {reason}.")
                continue
            recording = _read_session(folder)
            if recording.labels is None or recording.labels.isna().all():
                notes.append(f"{folder.name} has no tags, so it has no labels.")
            recordings.append(recording)
        classes = ("baseline", "rest", "stress")
        return Dataset(
            "e4_stress",
            tuple(recordings),
            classes,
            scripted=True,
            notes=tuple(notes),
            attributes=read_attributes(self.root, "subject-info.csv"),
        )


def _is_wanted(path: str) -> bool:
    parts = path.split("/")
    return parts[-3:-2] == ["STRESS"] and parts[-1] in ("HR.csv", "tags.csv")


def _subject(folder: Path) -> str:
    return folder.name.partition("_")[0]  # f14_a and f14_b are one person


def _read_session(folder: Path) -> Recording:
    try:
        start, rate, *values = _lines(folder / "HR.csv")
        heart_rate, begin = np.array(values, dtype=float), _moment(start)
        tags = [(_moment(tag) - begin).total_seconds() for tag in _lines(folder / "tags.csv")]
        seconds = np.arange(len(values)) / float(rate)
        protocol = _OPENING_TAGS[folder.name[0]]
    except (OSError, ValueError, KeyError) as error:
        raise DataError(f"Cannot read the session in {folder}: {error}") from error
    labels = np.full(len(values), None, dtype=object)
    for label, openings in protocol.items():
        for tag in openings:
            if tag < len(tags):
                labels[(seconds >= tags[tag - 1]) & (seconds < tags[tag])] = label
    heart_rate[heart_rate <= 0] = np.nan
    # No `start`: a session that passes midnight must not count as two days.
    return Recording(
        _subject(folder), folder.name, heart_rate, float(rate), ("hr",), pd.Categorical(labels)
    )


def _lines(path: Path) -> list[str]:
    return list(filter(None, map(str.strip, path.read_text(encoding="utf-8-sig").splitlines())))


def _moment(text: str) -> pd.Timestamp:
    """A date here; Unix seconds in ordinary exports."""
    return pd.Timestamp(text) if "-" in text else pd.Timestamp(float(text), unit="s")
