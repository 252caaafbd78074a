"""Recordings from a user's arrays: continuous signals, or windows that are already cut."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.utilities.arrays import runs

_MOST_UNNAMED_CHANNELS = 12
"""With more columns than this, a matrix may as well hold a window per row."""


@dataclass(frozen=True)
class Pieces:
    """Signals of shape (samples, channels), and how they were found in the user's array."""

    signals: list[np.ndarray]
    kind: str
    """One "signal", "windows" of one size, or a list of "recordings"."""


def read_arrays(
    values: Any,
    labels: Any,
    subjects: Any,
    rate: float,
    channels: Sequence[str] | None,
    time_axis: int | None,
) -> tuple[list[Recording], int | None, list[str]]:
    """The recordings, the size of the windows if they are ready-cut, and notes."""
    if not isinstance(rate, Real) or not 0 < float(rate) < np.inf:
        raise DataError(f"rate is {rate!r}, but should be the samples per second, such as 50.")
    if channels is None and isinstance(values, pd.DataFrame) and time_axis in (None, 0):
        named = not isinstance(values.columns, pd.RangeIndex)
        channels = list(values.columns) if named else None
    names = [channels] if isinstance(channels, str) else channels
    pieces = cut_up(values, None if names is None else len(names), time_axis)
    width = pieces.signals[0].shape[1]
    given = tuple(map(str, names)) if names is not None else tuple(f"ch{i}" for i in range(width))
    if len(set(given)) != width or len(given) != width:
        raise DataError(f"X has {width} channel(s), so `channels` needs as many different names.")
    infinite = 0
    for signal in pieces.signals:
        infinite += int(np.isinf(signal).sum())
        signal[np.isinf(signal)] = np.nan
    made = _of_signal if pieces.kind == "signal" else _of_pieces
    recordings = made(pieces, labels, subjects, float(rate), given)
    size = len(pieces.signals[0]) if pieces.kind == "windows" else None
    read = f"windows of {size} samples" if size else "recordings"
    notes = [f"The arrays were read as {len(recordings):,} {read} in {width} channel(s)."]
    if infinite:
        notes.append(f"{infinite:,} infinite values count as missing.")
    return recordings, size, notes


def cut_up(values: Any, n_channels: int | None, time_axis: int | None) -> Pieces:
    """Copies, so that a later change to the user's array cannot reach a run."""
    if isinstance(values, list | tuple) and values and getattr(values[0], "shape", ()):
        signals = [_recording(_numbers(one), n_channels, time_axis) for one in values]
        if len({signal.shape[1] for signal in signals}) > 1:
            raise DataError("The recordings in X differ in their number of channels.")
        return Pieces(signals, "recordings")
    array = _numbers(values)
    if time_axis is not None and time_axis not in range(-array.ndim, array.ndim):
        raise DataError(f"X has shape {array.shape}, and so no time_axis={time_axis}.")
    axis = None if time_axis is None else time_axis % array.ndim
    if array.ndim == 1:
        return Pieces([array[:, None]], "signal")
    if array.ndim == 2:
        if axis is None:
            axis = _time_axis_of_matrix(array.shape, n_channels)
        if axis == 0:
            return Pieces([array], "signal")
        if n_channels not in (None, 1) and n_channels == len(array):
            return Pieces([np.ascontiguousarray(array.T)], "signal")
        return Pieces(list(array[:, :, None]), "windows")
    if array.ndim != 3 or axis == 0:
        raise DataError(
            f"X has shape {array.shape}. Give a signal as (samples, channels), and windows as "
            "(windows, samples, channels) or (windows, channels, samples)."
        )
    if (axis or 1 + _time_axis(array.shape[1:], n_channels, 1)) == 2:
        array = np.ascontiguousarray(array.transpose(0, 2, 1))
    return Pieces(list(array), "windows")


def _numbers(values: Any) -> np.ndarray:
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            if any(kind.kind in "mM" for kind in pd.DataFrame(values).dtypes):
                raise TypeError("it holds times")
            values = values.to_numpy(float, na_value=np.nan)
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values
        array = np.asarray(array)
        if array.dtype.kind in "cmM":
            raise TypeError(f"it holds {array.dtype}")
        array = array.astype(np.float32 if array.dtype == np.float32 else float, order="C")
    except (ValueError, TypeError) as error:
        raise DataError(
            f"X must hold real numbers, in an array or a list of arrays ({error})."
        ) from error
    if not array.ndim or not array.size:
        raise DataError("X is empty.")
    return array


def _recording(array: np.ndarray, n_channels: int | None, time_axis: int | None) -> np.ndarray:
    if array.ndim == 1:
        return array[:, None]
    if array.ndim != 2:
        raise DataError(
            f"An item of X has shape {array.shape}, but should be (samples, channels). Join "
            "batches of windows with numpy.concatenate, and name each window's subject."
        )
    axis = _time_axis(array.shape, n_channels, 0) if time_axis is None else time_axis % 2
    return np.ascontiguousarray(array.T) if axis else array


def _time_axis_of_matrix(shape: tuple[int, ...], n_channels: int | None) -> int:
    if n_channels == shape[1] or (n_channels is None and shape[1] <= _MOST_UNNAMED_CHANNELS):
        return 0
    if n_channels in (1, shape[0]):
        return 1
    raise DataError(
        f"X has shape {shape}. If that is a signal in {shape[1]} channels, add time_axis=0. If "
        f"each row is a window of {shape[1]} samples, add time_axis=1."
    )


def _time_axis(shape: tuple[int, ...], n_channels: int | None, first: int) -> int:
    """Which of two axes is time: the one that is not the channels, or else the far longer one."""
    if shape.count(n_channels or 0) == 1:
        return 1 - shape.index(n_channels or 0)
    if max(shape) >= 3 * min(shape) or min(shape) == 1:
        return int(shape[1] > shape[0])
    raise DataError(
        f"Cannot tell samples from channels in shape {shape}. Add time_axis={first} if there are "
        f"{shape[0]} samples, or time_axis={first + 1} if there are {shape[1]}."
    )


def _of_signal(
    pieces: Pieces, labels: Any, subjects: Any, rate: float, channels: tuple[str, ...]
) -> list[Recording]:
    """A recording for each unbroken run of one subject's samples."""
    (signal,) = pieces.signals
    people = _people(subjects, len(signal), "sample")
    truth = None if labels is None else _names(labels, len(signal), "y", "sample")
    starts, stops = runs(people)
    if len(starts) > max(len(set(people)), len(signal) / 4):
        raise DataError(
            "The subject changes every few rows of X, so these are not a signal in time order. "
            "Sort by subject and time. If each row is a window, add time_axis=1."
        )
    return [
        Recording(
            people[start],
            name,
            signal[start:stop],
            rate,
            channels,
            None if truth is None else pd.Categorical(truth[start:stop]),
        )
        for name, start, stop in zip(_numbered(people[starts]), starts, stops, strict=True)
    ]


def _of_pieces(
    pieces: Pieces, labels: Any, subjects: Any, rate: float, channels: tuple[str, ...]
) -> list[Recording]:
    count, unit = len(pieces.signals), pieces.kind.removesuffix("s")
    people = _people(subjects, count, unit)
    names = list(map(str, range(count))) if pieces.kind == "windows" else _numbered(people)
    truths: list[dict[str, Any]] = [{}] * count
    per_sample = isinstance(labels, list | tuple) and len(labels) == count and np.ndim(labels[0])
    if per_sample or getattr(labels, "shape", ()) == (count, len(pieces.signals[0])):
        truths = [
            {"labels": pd.Categorical(_names(own, len(signal), "An item of y", "sample"))}
            for own, signal in zip(labels, pieces.signals, strict=True)
        ]
    elif labels is not None:
        truths = [{"label": label} for label in _names(labels, count, "y", unit)]
    return [
        Recording(subject, name, signal, rate, channels, **truth)
        for subject, name, signal, truth in zip(people, names, pieces.signals, truths, strict=True)
    ]


def _people(subjects: Any, count: int, unit: str) -> np.ndarray:
    people = _names("unnamed" if subjects is None else subjects, count, "subjects", unit)
    if pd.isna(people).any():
        raise DataError(f"{pd.isna(people).sum():,} of `subjects` are missing. Name them all.")
    return people


def _names(values: Any, count: int, what: str, unit: str) -> np.ndarray:
    """A text for each of `count` items, or None. One value stands for all, and 1.0 is "1"."""
    array = np.asarray(values, dtype=object)
    if array.ndim == 0:
        array = np.full(count, array.item(), dtype=object)
    if array.shape not in ((count,), (count, 1)):
        raise DataError(
            f"{what} has shape {array.shape}, but needs one value for each of {count:,} {unit}s."
        )
    codes, distinct = pd.factorize(array.ravel())
    return np.array([*(_text(value) or None for value in distinct), None], dtype=object)[codes]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _numbered(people: np.ndarray) -> list[str]:
    totals, seen, names = Counter(people), Counter[str](), []
    for person in people:
        seen[person] += 1
        names.append(person if totals[person] == 1 else f"{person}/{seen[person]}")
    return names
