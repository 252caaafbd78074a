"""Empatica E4 recordings under induced stress (Hongn et al., 2025)."""

import gzip
from dataclasses import dataclass, field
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

# The button press, counted from 1, that opens each span; the next press closes it. The publishers
# name the stress spans; baseline and rest are inferred from their protocol.
_OPENING_TAGS = {
    "S": {"baseline": (1,), "rest": (4, 6), "stress": (3, 5, 7, 9, 11)},
    "f": {"baseline": (1,), "rest": (3, 7), "stress": (2, 4, 6, 8)},
}
_SOURCES = {  # the file, the column and the steps per unit
    "hr": ("HR.csv", 0, 1),
    "eda": ("EDA.csv", 0, 1),
    "temp": ("TEMP.csv", 0, 1),
    **{f"acc_{axis}": ("ACC.csv", column, 64) for column, axis in enumerate("xyz")},
}
_KILOBYTES = {"HR.csv": 17, "tags.csv": 0.2, "EDA.csv": 100, "TEMP.csv": 70, "ACC.csv": 1310}


@dataclass(frozen=True, kw_only=True)
class E4Stress(SensorCorpus, OpenCorpus):
    """Heart rate at 1 Hz, EDA and temperature at 4 Hz, and acceleration in g at 32 Hz."""

    all_channels: ClassVar[tuple[str, ...]] = tuple(_SOURCES)
    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    release: ClassVar[Release] = Release(
        "wearable-device-dataset/1.0.1",
        {f"*STRESS/*/{file}": kb for file, kb in _KILOBYTES.items()} | {"*subject-info.csv": 2},
        optional=["*subject-info.csv"],
    )
    exclude: dict[str, str] = field(
        default_factory=lambda: {
            "S02": "its files hold duplicated data",
            "f07": "its pulse sensor was covered",
        }
    )
    """People left out, with the reason."""

    def unneeded(self) -> set[str]:
        read = {"HR.csv", "tags.csv", *(_SOURCES[channel][0] for channel in self.chosen)}
        return {f"*STRESS/*/{file}" for file in _KILOBYTES.keys() - read}

    def load(self) -> Dataset:
        self.fetch_required()
        folders = sorted(p.parent for p in self.root.rglob("HR.csv") if p.match("STRESS/*/*"))
        require_files(self.root, folders, f"Get it from {self.release.page}")
        recordings, notes = [], ["The baseline and rest spans are inferred from the protocol."]
        for folder in folders:
            if reason := self.exclude.get(_subject(folder)):
                notes.append(f"{folder.name} is left out: {reason}.")
                continue
            recording = _read_session(folder, self.chosen, self.rate)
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


def _subject(folder: Path) -> str:
    return folder.name.partition("_")[0]  # f14_a and f14_b are one person


def _read_session(folder: Path, channels: tuple[str, ...], rate: float) -> Recording:
    """On the clock of HR.csv, which starts ten seconds after the other sensors."""
    try:
        files = {
            name: _sensor(folder / name) for name in {"HR.csv", *(_SOURCES[c][0] for c in channels)}
        }
        begin, own_rate, heart_rate = files["HR.csv"]
        tags = [(_moment(tag) - begin).total_seconds() for tag in _lines(folder / "tags.csv")]
        protocol = _OPENING_TAGS[folder.name[0]]
    except (OSError, ValueError, KeyError, EOFError) as error:
        raise DataError(f"Cannot read the session in {folder}: {error}") from error
    heart_rate[heart_rate <= 0] = np.nan
    edges = np.arange(int(len(heart_rate) / own_rate * rate) + 1) / rate
    columns = []
    for file, column, steps in map(_SOURCES.__getitem__, channels):
        start, own_rate, values = files[file]
        since_start = edges + (begin - start).total_seconds()
        columns.append(on_grid(values[:, column] / steps, own_rate, since_start))
    seconds, labels = edges[:-1], np.full(len(edges) - 1, None, dtype=object)
    for label, openings in protocol.items():
        for tag in openings:
            if tag < len(tags):
                labels[(seconds >= tags[tag - 1]) & (seconds < tags[tag])] = label
    # No `start`: a session that passes midnight must not count as two days.
    return Recording(
        _subject(folder),
        folder.name,
        np.column_stack(columns),
        rate,
        channels,
        pd.Categorical(labels),
    )


def _sensor(path: Path) -> tuple[pd.Timestamp, float, np.ndarray]:
    """The start, the rate, and the values as (samples, columns)."""
    start, rate, *rows = _lines(path)
    values = np.loadtxt(rows, delimiter=",", ndmin=2)
    return _moment(start.partition(",")[0]), float(rate.partition(",")[0]), values


def _lines(path: Path) -> list[str]:
    packed = path.with_name(f"{path.name}.gz")
    content = gzip.decompress(packed.read_bytes()) if packed.is_file() else path.read_bytes()
    return list(filter(None, map(str.strip, content.decode("utf-8-sig").splitlines())))


def _moment(text: str) -> pd.Timestamp:
    """A date here; Unix seconds in ordinary exports."""
    return pd.Timestamp(text) if "-" in text else pd.Timestamp(float(text), unit="s")
