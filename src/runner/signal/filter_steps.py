"""Preprocessing steps that filter. No filter reaches across a long gap."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from runner.core.bounds import Positive, PositiveInt
from runner.core.channels import kinds_of, pick
from runner.core.errors import ConfigError, DataError
from runner.core.lengths import LengthOrZero, count_at
from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing, reads_ahead
from runner.core.recording import Recording
from runner.signal.filters import butterworth
from runner.signal.gaps import fill_short_gaps, stretches
from runner.signal.preprocessing import Preprocessing
from runner.utilities.text import some_of

_SETTLING_PERIODS = 3
"""A stretch is mirrored at its ends for this many periods of the lowest frequency."""


@dataclass(frozen=True, kw_only=True)
class _ByStretch(Preprocessing):
    channels: str | tuple[str, ...] | None = None
    """Names, sensors or kinds; the others pass unchanged. None for all."""
    max_gap: LengthOrZero = 10
    """In samples, or a duration. The filter restarts after a longer gap."""

    @abstractmethod
    def filtered(self, values: np.ndarray, rate: float) -> np.ndarray:
        """From one channel's unbroken values."""

    def columns(self, recording: Recording) -> list[int]:
        if self.channels is None:
            return list(range(len(recording.channels)))
        wanted = [self.channels] if isinstance(self.channels, str) else self.channels
        return pick(recording.channels_with_kinds, wanted, "preprocessing.channels")

    def apply(self, recording: Recording) -> Recording:
        signal = recording.signal.copy()
        max_gap = count_at(self.max_gap, recording.rate, "preprocessing.max_gap")
        for column in self.columns(recording):
            alone = recording.with_channels([recording.channels[column]])
            bridged = fill_short_gaps(alone, max_gap)[0]
            values = bridged.signal[:, 0] if self.reading_ahead() else _held(alone.signal[:, 0])
            for start, stop in stretches(bridged, max_gap):
                signal[start:stop, column] = self.filtered(values[start:stop], recording.rate)
        signal[np.isnan(recording.signal)] = np.nan
        return replace(recording, signal=signal)


@dataclass(frozen=True, kw_only=True)
class _Recursive(_ByStretch):
    causal: bool = False
    """Run forward only, as a device would. By default it runs both ways, and so delays nothing."""

    @property
    @abstractmethod
    def frequencies(self) -> dict[str, float]:
        """By setting."""

    @abstractmethod
    def sections(self, rate: float) -> np.ndarray: ...

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return reads_ahead("a zero-phase filter", 0 if self.causal else WHOLE_RECORDING)

    def filtered(self, values: np.ndarray, rate: float) -> np.ndarray:
        from scipy.signal import sosfilt, sosfilt_zi, sosfiltfilt  # slow to import

        for key, hertz in self.frequencies.items():
            if hertz >= rate / 2:
                raise DataError(
                    f"preprocessing.{key} is {hertz:g}, but data at {rate:g} Hz holds nothing from "
                    f"{rate / 2:g} Hz up. Set it lower, or leave this step out."
                )
        sections = self.sections(rate)
        if self.causal:
            return np.asarray(sosfilt(sections, values, zi=sosfilt_zi(sections) * values[0])[0])
        padding = round(_SETTLING_PERIODS * rate / min(self.frequencies.values()))
        padding = min(padding, len(values) - 1)
        return np.asarray(sosfiltfilt(sections, values, padtype="even", padlen=padding))


@dataclass(frozen=True, kw_only=True)
class Butterworth(_Recursive):
    """A Butterworth filter, which passes what lies between `low_hz` and `high_hz`."""

    low_hz: Positive | None = None
    """The lower corner, in Hz; None for a low-pass."""
    high_hz: Positive | None = None
    """The upper corner, in Hz; None for a high-pass."""
    order: PositiveInt = 4
    """Of one pass."""

    def __post_init__(self) -> None:
        if not self.frequencies or (self.low_hz or 0) >= (self.high_hz or np.inf):
            raise ConfigError("set low_hz, high_hz or both, with low_hz the lower.")

    @property
    def frequencies(self) -> dict[str, float]:
        edges = {"low_hz": self.low_hz, "high_hz": self.high_hz}
        return {key: hertz for key, hertz in edges.items() if hertz is not None}

    def sections(self, rate: float) -> np.ndarray:
        return butterworth(rate, self.low_hz or 0, self.high_hz or np.inf, self.order)


@dataclass(frozen=True, kw_only=True)
class RemoveGravity(Butterworth):
    """Leaves the body's own acceleration: a high-pass on the accelerometers' channels."""

    low_hz: Positive | None = 0.3
    """The corner, in Hz."""

    def columns(self, recording: Recording) -> list[int]:
        if self.channels is not None:
            return super().columns(recording)
        kinds = kinds_of(recording.channels_with_kinds)
        if found := [i for i, kind in enumerate(kinds) if kind == "acc"]:
            return found
        raise DataError(
            f"None of {some_of(list(recording.channels))} is named like acceleration. Name the "
            "channels to take gravity from: 'preprocessing.channels=[...]', or give them the kind "
            "acc in dataset.kinds."
        )


@dataclass(frozen=True, kw_only=True)
class Notch(_Recursive):
    """Removes hum at `hz`, in a band that is `hz / quality` wide."""

    hz: Positive = 50.0
    """The hum's frequency, in Hz."""
    quality: Positive = 30.0
    """Higher is narrower."""

    @property
    def frequencies(self) -> dict[str, float]:
        return {"hz": self.hz}

    def sections(self, rate: float) -> np.ndarray:
        from scipy.signal import iirnotch, tf2sos

        return np.asarray(tf2sos(*iirnotch(self.hz, self.quality, fs=rate)))


@dataclass(frozen=True, kw_only=True)
class Detrend(_ByStretch):
    """Subtracts the straight line that fits each unbroken stretch best."""

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return reads_ahead("detrending", WHOLE_RECORDING)

    def filtered(self, values: np.ndarray, rate: float) -> np.ndarray:
        from scipy.signal import detrend

        return np.asarray(detrend(values))


def _held(values: np.ndarray) -> np.ndarray:
    """With each missing value replaced by the last known one."""
    last_known = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return np.asarray(values[last_known])
