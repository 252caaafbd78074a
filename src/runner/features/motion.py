"""Features of accelerometers, gyroscopes and other three-axis sensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from runner.core.bounds import NonNegative
from runner.core.channels import kinds_of, triples
from runner.core.errors import DataError
from runner.features.multiscale import level_and_course
from runner.features.spectrum import spectral_features
from runner.features.windows import AcrossChannels, where_whole
from runner.utilities.text import some_of

Columns = dict[str, np.ndarray]
_TINY = 1e-12


@dataclass(frozen=True, kw_only=True)
class Motion(AcrossChannels):
    """Per axis and for the magnitude: level, shape, jerk and spectrum. Per sensor: the axes'
    correlations. Per accelerometer: its orientation, and the movement along and across gravity."""

    bands_hz: tuple[NonNegative, ...] = (0, 0.8, 1.5, 2.5, 4, 8, 16, 32)
    """The edges of the spectral bands."""

    def describe_windows(
        self, windows: np.ndarray, channels: Sequence[str], rate: float
    ) -> Columns:
        sensors = triples(channels)
        if not sensors:
            raise DataError(
                "features=motion needs channels named like acc_x, acc_y and acc_z, and the data "
                f"has {some_of(list(channels))}. Rename them, or use features=by_channel."
            )
        return {
            f"{sensor}_{name}": values
            for sensor, axes in sensors.items()
            for compute in [
                partial(self._sensor, feels_gravity=kinds_of(channels)[axes[0]] == "acc")
            ]
            for name, values in where_whole(compute, windows[:, :, axes], rate).items()
        }

    def _sensor(self, vectors: np.ndarray, rate: float, feels_gravity: bool) -> Columns:
        series = {axis: np.ascontiguousarray(vectors[:, :, i]) for i, axis in enumerate("xyz")}
        columns = {
            f"{a}{b}:correlation": correlation(series[a], series[b])
            for a, b in combinations("xyz", 2)
        }
        series["magnitude"] = np.linalg.norm(vectors, axis=2)
        values = np.concatenate(list(series.values()))  # a stream's cost is per call, not per row
        own = level_and_course(values) | shape_features(values, rate)
        own |= spectral_features(values, rate, self.bands_hz)
        for number, axis in enumerate(series):
            rows = slice(number * len(vectors), (number + 1) * len(vectors))
            columns |= {f"{axis}:{name}": column[rows] for name, column in own.items()}
        return columns | (_orientation(vectors) if feels_gravity else {})


def shape_features(windows: np.ndarray, rate: float) -> Columns:
    """The mean, skewness, log kurtosis, and the log of the derivative's root mean square."""
    mean = windows.mean(axis=1)
    centred = windows - mean[:, None]
    squares = np.square(centred)
    variance = squares.mean(axis=1) + _TINY
    steps = np.square(np.diff(windows, axis=1)).sum(axis=1) / max(windows.shape[1] - 1, 1)
    return {
        "mean": mean,
        "skewness": (squares * centred).mean(axis=1) / variance**1.5,
        "log_kurtosis": np.log(np.maximum(np.square(squares).mean(axis=1) / variance**2, 1)),
        "log_jerk": np.log10(rate * np.sqrt(steps + _TINY)),
    }


def correlation(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Pearson's, row by row; 0 where either is flat."""
    one, other = (own - own.mean(axis=1, keepdims=True) for own in (one, other))
    spread = np.sqrt(np.square(one).sum(axis=1) * np.square(other).sum(axis=1))
    return np.asarray((one * other).sum(axis=1) / np.where(spread > _TINY, spread, np.inf))


def _orientation(vectors: np.ndarray) -> Columns:
    """The window's mean stands for gravity. Angles are in degrees."""
    quarter = max(vectors.shape[1] // 4, 1)
    down, first, last = (
        _unit(part.mean(axis=1)) for part in (vectors, vectors[:, :quarter], vectors[:, -quarter:])
    )
    along = np.einsum("wsa,wa->ws", vectors, down)
    across = np.linalg.norm(vectors - along[:, :, None] * down[:, None], axis=2)
    tilts = np.degrees(np.arcsin(down.clip(-1, 1)))
    return {f"{axis}:tilt": tilts[:, i] for i, axis in enumerate("xyz")} | {
        "gravity:turn": np.degrees(np.arccos((first * last).sum(axis=1).clip(-1, 1))),
        "gravity:root_along": np.sqrt(along.std(axis=1)),
        "gravity:root_across": np.sqrt(across.mean(axis=1)),
    }


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + _TINY))
