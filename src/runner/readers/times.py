"""Moments as whole microseconds, and the clock they were read from."""

import datetime
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
NO_TIME = np.iinfo(np.int64).min


class Clock(Enum):
    ELAPSED = "elapsed time"
    TIME_OF_DAY = "times without a date"
    WALL = "local times without a zone"
    UTC = "times in UTC"
    OFFSET = "times with a UTC offset"

    @property
    def is_dated(self) -> bool:
        return self not in (Clock.ELAPSED, Clock.TIME_OF_DAY)

    @property
    def is_absolute(self) -> bool:
        return self in (Clock.UTC, Clock.OFFSET)


class Offsets(Enum):
    """Whose UTC offsets a file gives, from the most trusted to the least."""

    WEARER = auto()
    EXPORT_DAY = auto()
    """That of the day of the export, on every row."""
    SOME_ROWS = auto()
    """Of files with offsets that were joined with files in UTC."""


@dataclass(frozen=True, eq=False)
class Times:
    micros: np.ndarray
    """Since 1970 if dated, and then in UTC if absolute. `NO_TIME` where a cell is empty."""
    clock: Clock
    offsets: np.ndarray | None = None
    """Local time minus UTC, for `Clock.OFFSET`."""
    start: "Times | None" = None
    """The one dated moment that undated times count from, if the file gives it."""
    offsets_of: Offsets = Offsets.WEARER

    def __len__(self) -> int:
        return len(self.micros)

    def __getitem__(self, rows: np.ndarray | slice) -> "Times":
        offsets = None if self.offsets is None else self.offsets[rows]
        return replace(self, micros=self.micros[rows], offsets=offsets)

    @property
    def wall(self) -> np.ndarray:
        """What the wearer's clock showed, as far as the file tells."""
        return self.micros if self.offsets is None else self.micros + self.offsets


def wall_time(moment: datetime.datetime) -> Times:
    return Times(np.array([moment], dtype="M8[us]").astype(np.int64), Clock.WALL)


def known_as_utc(times: Times) -> Times:
    """For a file that writes UTC without saying so."""
    return replace(times, clock=Clock.UTC) if times.clock is Clock.WALL else times


def typical_step(values: np.ndarray) -> float:
    """The median distance between distinct values; NaN if there are not two."""
    steps = np.diff(np.unique(values))
    return float(np.median(steps)) if len(steps) else np.nan


def show_time(micros: int) -> str:
    return str(np.datetime64(int(micros), "us").astype("M8[s]")).replace("T", " ")
