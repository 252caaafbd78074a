"""What every reader returns, and the count of what it left out."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from runner.core.file_layout import FileLayout
from runner.readers.tables import headers
from runner.readers.times import SECOND, Times

log = logging.getLogger(__name__)


class Evidence(Enum):
    """What says who a subject is."""

    NONE = "default, as nothing names a subject"
    SETTING = "dataset.subject_pattern or dataset.subject_from"
    COLUMN = "a subject column"
    LABELS = "the labels table"
    FOLDER = "folder names"
    SHEET = "worksheet names"
    FILE = "file names"


@dataclass(frozen=True, eq=False)
class Intervals:
    """Labels that hold from a start up to, but not including, an end."""

    origin: str
    start: Times
    end: Times
    labels: pd.Categorical
    counts_samples: bool = False
    """Their header says so, though the numbers were read as seconds."""
    by_day_number: bool = False
    """The times count from the midnight that begins day 0 of the study."""


@dataclass(frozen=True, eq=False)
class Beats:
    """Heartbeats that were accepted, on the clock of their readings."""

    micros: np.ndarray
    intervals_s: np.ndarray
    """The interval that ends at each beat; NaN where it is unknown or was rejected."""


@dataclass(frozen=True, eq=False)
class Readings:
    """One person's rows from one file, in the file's order: not yet sorted or on a grid."""

    origin: str
    """The file, for messages."""
    values: np.ndarray
    """Of shape (rows, channels)."""
    channels: tuple[str, ...]
    times: Times | None = None
    """A time per row; or, if the file states its `rate`, that of the first row only."""
    rate: float | None = None
    labels: pd.Categorical | None = None
    label: str | None = None
    intervals: tuple[Intervals, ...] = ()
    marks: pd.DataFrame | None = None
    is_ecg: bool = False
    """Known to be ECG, though its leads have unusual names."""
    subject: str = ""
    recording: str = ""
    day: str = ""
    source: str = ""
    partition: str = ""
    file: str = ""
    """The file's path in its folder, without the ending."""
    subject_by: Evidence = Evidence.NONE
    sheet: str = ""
    """The worksheet, in a workbook."""
    sensor: str = ""
    """The sensor that the file or worksheet is named after."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By channel, where the file tells."""
    attributes: Mapping[str, str | float] = field(default_factory=dict)
    """What all of these rows say of the subject, such as sex or age."""
    absent: tuple[str, ...] = ()
    """Signals that were asked for and are not here. Another file may have them."""
    from_beats: tuple[str, ...] | None = None
    """If set, each row is the interval that ends at a heartbeat, and these are to be derived."""
    beats: tuple[Beats, ...] = ()
    measured_rate: float | None = None
    """That of slower data which was held to fill a causal model's grid."""
    stated_rate: float | None = None
    """Of rows that have a time each: the rate that the device was set to."""
    clock_rate: float | None = None
    """Set once the rows are known to be steady samples: how many the stamps count in a second."""
    counts: np.ndarray | None = None
    """Each row's value in a sample counter, which may wrap around."""
    time_headers: tuple[str, ...] = ()
    signal_headers: tuple[str, ...] = ()
    """The columns of a table that the times and the values came from."""
    decided: Mapping[str, Any] = field(default_factory=dict)
    """How its table was read, as settings. See `Notes.decide`."""
    layout: FileLayout | None = None
    inherited: frozenset[str] = frozenset()
    """The keys of those settings of a model's training files that suit this file."""

    @property
    def is_waveform(self) -> bool:
        """ECG and sound keep their own rate and channels; other signals share them."""
        return self.is_ecg or self.channels == ("pcg",) or all(map(headers.is_ecg, self.channels))

    @property
    def known_units(self) -> dict[str, str]:
        return {name: self.units[name] for name in self.channels if self.units.get(name)}

    def with_row_times(self) -> "Readings":
        """With a time per row in place of a start and a rate."""
        if self.rate is None or self.times is None:
            return self
        times = self.times[np.zeros(len(self.values), int)]
        elapsed = np.rint(np.arange(len(times)) * (SECOND / self.rate)).astype(np.int64)
        return replace(self, times=replace(times, micros=times.micros + elapsed), rate=None)

    def renamed(self, names: Mapping[str, str]) -> "Readings":
        return replace(
            self,
            channels=tuple(names.get(channel, channel) for channel in self.channels),
            units={names.get(channel, channel): unit for channel, unit in self.units.items()},
        )

    def take(self, rows: np.ndarray) -> "Readings":
        """The given rows, of readings that have a time per row or none."""
        return replace(
            self,
            values=self.values[rows],
            times=None if self.times is None else self.times[rows],
            labels=None if self.labels is None else self.labels[rows],
            counts=None if self.counts is None else self.counts[rows],
        )

    def with_channels(self, channels: list[str]) -> "Readings":
        if tuple(channels) == self.channels:
            return self
        picked = [self.channels.index(channel) for channel in channels]
        return replace(self, values=self.values[:, picked], channels=tuple(channels))


def times_of(readings: Readings) -> Times:
    assert readings.times is not None
    return readings.times


def heart_rate(
    origin: str, values: np.ndarray, times: Times, rate: float | None = None
) -> Readings:
    return Readings(origin, np.asarray(values, dtype=float)[:, None], ("hr",), times, rate)


class Notes:
    """What happened to the data, for `Dataset.notes`.

    Remarks on a file's dialect go to the log instead, so that equal data gives equal notes.
    """

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._remarks: set[str] = set()
        self._mentioned: set[str] = set()
        self._caveats: dict[str, None] = {}
        self.decided: dict[str, list[Any]] = {}
        """By setting, the different values that the files were read with. See `Decisions`."""

    def decide(self, settings: Mapping[str, Any]) -> None:
        """Record how a file was read. None says that no one value of a setting would do."""
        for key, value in settings.items():
            if value not in self.decided.setdefault(key, []):
                self.decided[key].append(value)

    def count(self, what: str, number: int | np.integer = 1) -> None:
        self._counts[what] += int(number)

    def say(self, remark: str) -> None:
        self._remarks.add(remark)

    def warn(self, remark: str) -> None:
        """A note that must not be overlooked, so it goes to the log too."""
        if remark not in self._remarks:
            log.warning("warning: %s", remark)
        self.say(remark)

    def caveat(self, remark: str) -> None:
        """For `Dataset.caveats`: a doubt that hangs over every score on this data."""
        self._caveats[remark] = None

    def caveats(self) -> tuple[str, ...]:
        return tuple(self._caveats)

    def mention(self, remark: str) -> None:
        """For the log only, and not again for each file of a folder."""
        if remark not in self._mentioned and len(self._mentioned) < 5:
            self._mentioned.add(remark)
            log.info(remark)

    def lines(self) -> tuple[str, ...]:
        counted = [f"{what}: {number:,}." for what, number in self._counts.items() if number]
        return (*sorted(counted), *sorted(self._remarks))
