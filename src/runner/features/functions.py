"""A user's plain functions as a feature set, or as a preprocessing step."""

import inspect
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from runner.core.carried import is_streaming
from runner.core.errors import ConfigError
from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing, reads_ahead
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.features.base import FeatureSet
from runner.signal.preprocessing import Preprocessing
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

SUPPLIED = ("rate", "fs", "channels")
"""The arguments that a function receives if it asks for them."""
_CHUNK_VALUES = 2**21
Columns = tuple[np.ndarray, list[str]]


@dataclass(frozen=True, kw_only=True)
class FunctionFeatures(FeatureSet):
    """The numbers that a function gives for each window.

    It takes one window as (samples, channels), or many as (windows, samples, channels). It returns
    a number, an array or a dict of these by name; for many windows, with a row for each.
    """

    needs: ClassVar[frozenset[str]] = frozenset()
    function: Callable[..., Any]
    takes: Literal["window", "windows"] | None = None
    """None: as its first argument is named, or else whichever of the two works."""
    input: Literal["standardized", "raw"] = "standardized"
    """The signal as `normalization` leaves it, or as it was recorded."""

    def extract(self, samples: Samples) -> Columns:
        layouts = [(r.rate, r.channels) for r in samples.row_recordings()]
        groups: dict[tuple[int, tuple[float, tuple[str, ...]]], list[int]] = {}
        for row, key in enumerate(zip(samples.column("size"), layouts, strict=True)):
            groups.setdefault(key, []).append(row)
        found: list[tuple[np.ndarray, Columns]] = []
        takes = self.takes or _first_argument(self.function)
        for (size, (rate, channels)), members in groups.items():
            call = _with_facts(self.function, rate, channels)
            if takes not in ("window", "windows"):
                takes = (
                    "windows" if self._takes_many(call, size, len(channels), takes) else "window"
                )
            step = max(1, _CHUNK_VALUES // (size * len(channels)))
            for rows in np.split(np.array(members), range(step, len(members), step)):
                windows = samples.take(rows).windows(self.input == "standardized")
                found += self._described(call, windows, rows, takes == "windows")
            if not found and is_streaming():  # its few windows may well all have a gap
                noise = np.random.default_rng(0).uniform(1, 2, (1, size, len(channels)))
                values, names = self._columns(call, noise, takes == "windows")
                found.append((rows[:0], (values[:0], names)))
        return self._joined(found, len(samples))

    def _described(
        self, call: Callable[[Any], Any], windows: np.ndarray, rows: np.ndarray, at_once: bool
    ) -> list[tuple[np.ndarray, Columns]]:
        """Rows with their features. A window with a gap is left out if the function refuses it."""
        has_gap, found = np.isnan(windows).any(axis=(1, 2)), []
        if at_once and not has_gap.all():
            whole = windows[~has_gap]
            found.append((rows[~has_gap], self._columns(call, whole, True)))
            if not self._last_row_stands_alone(call, whole, found[0][1][0]):
                raise ConfigError(
                    f"What {_name(self.function)} gives for a window depends on the other windows, "
                    "which would leak between people. Put scaling or PCA in the model's pipeline."
                )
        for index in np.flatnonzero(has_gap | (not at_once)):
            try:
                found.append((rows[[index]], self._columns(call, windows[[index]], at_once)))
            except ConfigError:
                if not has_gap[index]:
                    raise
        return found

    def _columns(self, call: Callable[[Any], Any], windows: np.ndarray, at_once: bool) -> Columns:
        given, name = windows.copy() if at_once else windows[0], _name(self.function)
        try:
            result = call(given)
            named = isinstance(result, Mapping | pd.DataFrame) or (
                isinstance(result, pd.Series) and not at_once
            )
            if isinstance(result, list | tuple) and not at_once:
                result = np.concatenate([np.ravel(item) for item in result])
            parts = result.items() if named else [(name, result)]
            blocks = [(str(key), _block(own, len(windows), at_once)) for key, own in parts]
            values = np.hstack([block for _, block in blocks])
        except Exception as error:  # the user's code may raise anything
            shape = "(windows, samples, channels)" if at_once else "(samples, channels)"
            raise ConfigError(
                f"features={name} failed on an array of {shape} = {given.shape}: "
                f"{type(error).__name__}: {error}"
            ) from error
        return values, [
            key if block.shape[1] == 1 else f"{key}_{place}"
            for key, block in blocks
            for place in range(block.shape[1])
        ]

    def _takes_many(
        self, call: Callable[[Any], Any], size: int, n_channels: int, argument: str
    ) -> bool:
        """Tried on noise, so that the answer is the same for training data and for new data."""
        count = next(n for n in (11, 13, 17) if n not in (size, n_channels))
        noise = np.random.default_rng(0).uniform(1, 2, (count, size, n_channels))
        try:
            together = self._columns(call, noise, True)[0]
            if not self._last_row_stands_alone(call, noise, together):
                return False
        except ConfigError:
            return False
        try:
            alone = self._columns(call, noise[-1:].copy(), False)[0][0]
        except ConfigError:
            return True
        if argument in ("X", "batch") or _alike(alone, together[-1]):
            return True
        raise ConfigError(
            f"{_name(self.function)} works on one window as (samples, channels) and on many as "
            "(windows, samples, channels), with different results. Name its first argument "
            "`window` or `windows`, or set features.takes."
        )

    def _last_row_stands_alone(
        self, call: Callable[[Any], Any], windows: np.ndarray, together: np.ndarray
    ) -> bool:
        # Twice, since `squeeze` would take the rows from a batch of one.
        return _alike(self._columns(call, windows[[-1, -1]], True)[0][0], together[-1])

    def _joined(self, found: list[tuple[np.ndarray, Columns]], n_rows: int) -> Columns:
        name = _name(self.function)
        if not found:
            raise ConfigError(f"Every window has missing values, which {name} refuses.")
        names = found[0][1][1]
        features = np.full((n_rows, len(names)), np.nan)
        for rows, (values, own) in found:
            if own != names:
                if sorted(own) != sorted(names):
                    raise ConfigError(
                        f"{name} gives {some_of(names)} for one window and {some_of(own)} for "
                        "another. Return the same features for all, with NaN where there is none."
                    )
                values = values[:, [own.index(column) for column in names]]
            features[rows] = values
        empty = [n for n, c in zip(names, features.T, strict=True) if not np.isfinite(c).any()]
        if empty and not is_streaming():
            text = f"{name} gives no finite value for {some_of(empty)}. Time is a window's axis 0."
            if empty == names:
                raise ConfigError(text)
            log.warning("warning: %s", text)
        return features, names


@dataclass(frozen=True, kw_only=True)
class FunctionStep(Preprocessing):
    """A function from one recording's signal, as (samples, channels), to one of the same shape."""

    function: Callable[..., Any]
    causal: bool = False
    """The user's promise that no value depends on later ones."""

    def apply(self, recording: Recording) -> Recording:
        name, shape = _name(self.function), recording.signal.shape
        call = _with_facts(self.function, recording.rate, recording.channels)
        try:
            signal = np.array(call(recording.signal.copy()), dtype=float)
        except Exception as error:  # the user's code may raise anything
            raise ConfigError(
                f"preprocessing={name} failed on '{recording.name}', an array of (samples, "
                f"channels) = {shape}: {type(error).__name__}: {error}"
            ) from error
        signal = signal[:, None] if signal.ndim == 1 else signal
        if signal.shape != shape:
            raise ConfigError(
                f"preprocessing={name} turns shape {shape} into {signal.shape}. To change the "
                "rate or the channels, subclass runner.Preprocessing."
            )
        signal[np.isnan(recording.signal)] = np.nan
        if _varies(recording.signal) and not _varies(signal):
            raise ConfigError(
                f"preprocessing={name} leaves '{recording.name}' empty or flat. Let it work along "
                "axis 0, which is time, and pass over NaN."
            )
        return replace(recording, signal=signal)

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        part = f"the preprocessing function {_name(self.function)}"
        return reads_ahead(part, 0 if self.causal else WHOLE_RECORDING)


def _alike(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and np.allclose(one, other, 1e-3, 1e-5, equal_nan=True)


def _block(values: Any, n_windows: int, at_once: bool) -> np.ndarray:
    if values is None:
        raise TypeError("it gives None")
    block = np.asarray(values)
    if block.dtype.kind == "c":
        raise TypeError("it gives complex numbers; take their absolute value")
    if not block.size:
        raise ValueError("it gives no number")
    if at_once and block.shape[:1] != (n_windows,):
        raise ValueError(f"it gives shape {block.shape}, and not a row for each window")
    return block.astype(float).reshape(n_windows, -1)


def _varies(signal: np.ndarray) -> bool:
    known = signal[np.isfinite(signal)]
    return bool(known.size and np.ptp(known))


def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # some compiled functions have no signature
        return {}


def _first_argument(function: Callable[..., Any]) -> str:
    return next(iter(_parameters(function)), "")


def _with_facts(
    function: Callable[..., Any], rate: float, channels: tuple[str, ...]
) -> Callable[[Any], Any]:
    facts = zip(SUPPLIED, (rate, rate, channels), strict=True)
    asked = _parameters(function).keys() - getattr(function, "keywords", {}).keys()
    given = {name: value for name, value in facts if name in asked}
    return lambda signal: function(signal, **given)


def _name(function: Any) -> str:
    function = getattr(function, "func", function)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")
