"""Preprocessing steps that filter. No filter reaches across a long gap."""

from abc import abstractmethod
from collections.abc import Callable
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
from runner.signal.streams import SignalStream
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
        seconds = 0 if self.causal else WHOLE_RECORDING
        return reads_ahead("a zero-phase filter", seconds, instead="preprocessing.causal=true")

    def stream(self, rate: float) -> SignalStream:
        max_gap = count_at(self.max_gap, rate, "preprocessing.max_gap")
        return _ForwardFilter(self.sections(rate), self.columns, max_gap)

    def filtered(self, values: np.ndarray, rate: float) -> np.ndarray:
        from scipy.signal import sosfiltfilt  # slow to import

        for key, hertz in self.frequencies.items():
            if hertz >= rate / 2:
                raise DataError(
                    f"preprocessing.{key} is {hertz:g}, but data at {rate:g} Hz holds nothing from "
                    f"{rate / 2:g} Hz up. Set it lower, or leave this step out."
                )
        sections = self.sections(rate)
        if self.causal:
            return _forward(sections, values)[0]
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
        instead = "preprocessing=highpass preprocessing.causal=true"
        return reads_ahead("detrending", WHOLE_RECORDING, instead=instead)

    def filtered(self, values: np.ndarray, rate: float) -> np.ndarray:
        from scipy.signal import detrend

        return np.asarray(detrend(values))


class _ForwardFilter(SignalStream):
    """A causal filter that keeps each channel's state from one block to the next."""

    def __init__(
        self, sections: np.ndarray, columns: Callable[[Recording], list[int]], max_gap: int
    ) -> None:
        self._sections, self._columns, self._max_gap = sections, columns, max_gap
        self._states: dict[int, np.ndarray] = {}
        self._tails: dict[int, np.ndarray] = {}
        """The last value that was filtered and the missing ones since, if they are few enough."""

    def push(self, block: Recording) -> Recording:
        signal = block.signal.copy()
        for column in dict.fromkeys(self._columns(block)):
            signal[:, column] = self._filtered(block, column)
        signal[np.isnan(block.signal)] = np.nan
        return replace(block, signal=signal)

    def _filtered(self, block: Recording, column: int) -> np.ndarray:
        tail = self._tails.pop(column, block.signal[:0, column])
        given = np.concatenate([tail, block.signal[:, column]])
        bridged = fill_short_gaps(Recording("", "", given, block.rate, ("",)), self._max_gap)[0]
        values, result = _held(given), np.full(len(given), np.nan)
        for start, stop in stretches(bridged, self._max_gap):
            is_resumed = start == 0 and len(tail) > 0
            if stop > start + is_resumed:
                rows, state = slice(start + is_resumed, stop), self._states.get(column)
                result[rows], self._states[column] = _forward(
                    self._sections, values[rows], state if is_resumed else None
                )
            if len(given) - stop <= self._max_gap:
                self._tails[column] = given[stop - 1 :].copy()
        return result[len(tail) :]


def _forward(
    sections: np.ndarray, values: np.ndarray, state: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The filtered values and the state after them. A new filter starts settled on the first."""
    from scipy.signal import sosfilt, sosfilt_zi  # slow to import

    state = sosfilt_zi(sections) * values[0] if state is None else state
    filtered, state = sosfilt(sections, values, zi=state)
    return np.asarray(filtered), np.asarray(state)


def _held(values: np.ndarray) -> np.ndarray:
    """With each missing value replaced by the last known one."""
    last_known = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return np.asarray(values[last_known])
