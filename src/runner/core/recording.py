"""One stretch of signal from one person, with whatever is known to be true of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from runner.core.channels import ChannelsWithKinds, kinds_of
from runner.core.errors import DataError, suggest
from runner.core.sensors import KINDS, Kind
from runner.digests.fingerprint import added_fields, fingerprint

EXTRA = "extra"
"""The partition of recordings that may be trained on but are never tested."""
BEATS, INTERVALS = "beats_s", "intervals_s"
"""Keys of `info`: the time of each heartbeat, and the interval that ends there, or NaN."""
UNITS = "units"
"""Key of `info`: each channel's unit. No score depends on it, so the fingerprint leaves it out."""
SESSION = "session_name"
"""Key of `info`: the session of a recording from a user's files. The fingerprint leaves it out."""
MEASURED_RATE = "measured_rate"
"""Key of `info`: the rate in Hz of slower data that was held to fill a causal model's grid."""
_DIGESTED = (
    *("subject", "name", "signal", "rate", "channels", "labels", "label", "marks", "times"),
    *("start", "day", "source", "partition", "info"),
)
"""The fields behind the digests that released runs store. This list must never change."""


@dataclass(frozen=True, eq=False)
class Recording:
    """A signal of shape (samples, channels), with NaN where a value is missing.

    The truth lives in `labels`, `label`, `marks` and `truth` only, so that `blind` can remove it.
    """

    subject: str
    name: str
    """Unique within its dataset."""
    signal: np.ndarray
    rate: float
    channels: tuple[str, ...]
    labels: pd.Categorical | None = None
    """A class per sample; missing where there is none."""
    label: str | None = None
    """A class for the whole recording."""
    marks: pd.DataFrame | None = None
    """Reference events, such as wave boundaries, with times in seconds from the first sample."""
    times: np.ndarray | None = None
    """Seconds from `start` per sample, for rows that only nominally follow `rate`."""
    start: pd.Timestamp | None = None
    """Local time of the first sample: in the wearer's time zone, or naive wall-clock time."""
    day: str | None = None
    """The day it counts toward. If unset, each sample's day is its local date."""
    source: str = ""
    """The site or device, for `validation=leave_source_out`."""
    partition: str = ""
    """The publisher's split, for `validation=predefined`; or `EXTRA`."""
    info: Mapping[str, Any] = field(default_factory=dict)
    """Other facts, none of which may reveal the truth."""
    truth: Mapping[str, Any] = field(default_factory=dict)
    """Any other truth, by name: an array of numbers with a row per sample, or one number."""
    kinds: Mapping[str, Kind] | None = None
    """What channels measure, by name, where their names do not tell or mislead."""

    def __post_init__(self) -> None:
        signal = np.asarray(self.signal)
        if signal.dtype.kind != "f":
            signal = signal.astype(float)
        if np.ma.is_masked(self.signal):
            signal = np.where(np.ma.getmaskarray(self.signal), np.nan, signal)
        if signal.ndim == 1:
            signal = signal[:, None]
        object.__setattr__(self, "signal", signal)
        object.__setattr__(self, "subject", str(self.subject))
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "kinds", dict(self.kinds) if self.kinds else None)
        if self.labels is not None:
            object.__setattr__(self, "labels", _text_categories(self.labels))
        if self.label is not None:
            object.__setattr__(self, "label", str(self.label))
        self._check()

    def _check(self) -> None:
        if self.signal.ndim != 2 or self.signal.shape[1] != len(self.channels):
            raise DataError(
                f"Recording '{self.name}' names {len(self.channels)} channel(s), but its signal "
                f"has shape {self.signal.shape}. Give it as (samples, channels)."
            )
        if not 0 < self.rate < np.inf:
            raise DataError(f"Recording '{self.name}' needs a positive rate, not {self.rate}.")
        truths = {f"values of truth '{name}'": values for name, values in self.truth.items()}
        for what, values in ({"labels": self.labels, "times": self.times} | truths).items():
            if values is not None and not np.isscalar(values) and len(values) != len(self):
                raise DataError(
                    f"Recording '{self.name}' has {len(self)} samples but {len(values)} {what}."
                )
        for channel, kind in (self.kinds or {}).items():
            if kind not in KINDS:
                raise DataError(
                    f"Recording '{self.name}' gives {channel} the unknown kind '{kind}'. "
                    f"{suggest(kind, KINDS)}"
                )

    def __len__(self) -> int:
        return len(self.signal)

    @cached_property
    def fingerprint(self) -> str:
        """A digest that runs store, so a field that is not set must leave it as it was."""
        parts = {name: getattr(self, name) for name in _DIGESTED}
        parts["info"] = {
            key: value for key, value in self.info.items() if key not in (UNITS, SESSION)
        }
        return fingerprint([*parts.values(), *added_fields(self, _DIGESTED)])

    @property
    def channel_kinds(self) -> dict[str, Kind]:
        """The kind of every channel: as stated in `kinds`, or else as the names tell."""
        told = zip(self.channels, kinds_of(self.channels), strict=True)
        return {name: (self.kinds or {}).get(name, kind) for name, kind in told}

    @property
    def channels_with_kinds(self) -> ChannelsWithKinds:
        """`channels`, for code that chooses among them by kind."""
        channels, kinds = ChannelsWithKinds(self.channels), self.channel_kinds
        channels.kinds = tuple(kinds[name] for name in channels)
        return channels

    def with_kinds(self, kinds: Mapping[str, Kind]) -> "Recording":
        """With these kinds, of which only those that it does not have already become stated."""
        current = self.channel_kinds
        changed = {name: kind for name, kind in kinds.items() if current.get(name) != kind}
        return replace(self, kinds={**(self.kinds or {}), **changed}) if changed else self

    @property
    def duration_s(self) -> float:
        return float(self.seconds_at(np.array(len(self) - 1)) + 1 / self.rate) if len(self) else 0.0

    def seconds_at(self, indices: np.ndarray) -> np.ndarray:
        return indices / self.rate if self.times is None else self.times[indices]

    def clock_at(self, seconds: np.ndarray) -> pd.DatetimeIndex:
        """Local wall-clock time, following any change of the clocks. Needs `start`."""
        if self.start is None:
            raise DataError(f"Recording '{self.name}' has no time stamps, so no time of day.")
        return pd.DatetimeIndex(self.start + pd.to_timedelta(seconds, unit="s")).tz_localize(None)

    def days_at(self, seconds: np.ndarray) -> np.ndarray:
        """The day of each moment; empty text if the recording has neither a day nor a start."""
        if self.day is not None or self.start is None:
            return np.full(len(seconds), self.day or "", dtype=object)
        dates, which = np.unique(self.clock_at(seconds).to_numpy("M8[D]"), return_inverse=True)
        return np.asarray(dates.astype(str).astype(object)[which])

    def with_channels(self, channels: Sequence[str]) -> "Recording":
        columns = [self.channels.index(name) for name in channels]
        return replace(self, signal=self.signal[:, columns], channels=tuple(channels))

    def part(self, start: int, stop: int) -> "Recording":
        """These samples with their labels, under a name of their own. The clock is not moved."""
        times = None if self.times is None else self.times[start:stop]
        return self.rearranged(slice(start, stop), name=f"{self.name}/{start}", times=times)

    def rearranged(self, samples: np.ndarray | slice, **changes: Any) -> "Recording":
        """The given samples in the given order. Their labels and heartbeats go with them."""
        moved = replace(self, signal=self.signal[samples], **self.truth_at(samples), **changes)
        if BEATS not in self.info:
            return moved
        old_s, place = self.seconds_at(np.arange(len(self))), np.full(len(self), -1)
        place[samples] = np.arange(len(moved))
        under = np.maximum(np.searchsorted(old_s, self.info[BEATS], side="right") - 1, 0)
        kept = np.flatnonzero(place[under] >= 0)
        kept = kept[np.argsort(place[under[kept]], kind="stable")]
        beats = self.info[BEATS][kept] - old_s[under[kept]] + moved.seconds_at(place[under[kept]])
        return replace(
            moved, info={**self.info, BEATS: beats, INTERVALS: self.info[INTERVALS][kept]}
        )

    def truth_at(self, samples: np.ndarray | slice) -> dict[str, Any]:
        """The fields that hold a truth per sample, for a recording made of these samples."""
        truth = {n: v if np.isscalar(v) else np.asarray(v)[samples] for n, v in self.truth.items()}
        return {"labels": None if self.labels is None else self.labels[samples], "truth": truth}

    def blind(self) -> "Recording":
        """The same recording without its truth."""
        return self._blind

    @cached_property
    def _blind(self) -> "Recording":
        """Kept, so that its fingerprint is worked out once."""
        return replace(self, labels=None, label=None, marks=None, truth={})


def _text_categories(labels: Any) -> pd.Categorical:
    categorical = pd.Categorical(labels)
    if not all(isinstance(name, str) for name in categorical.categories):
        categorical = categorical.rename_categories(str)
    return categorical.remove_categories("") if "" in categorical.categories else categorical


def stated_units(recordings: Iterable[Recording]) -> dict[str, str]:
    """The unit of each channel that has one."""
    return {name: unit for own in recordings for name, unit in own.info.get(UNITS, {}).items()}
