"""Feature sets computed from each window alone."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from runner.core.samples import Samples
from runner.features.base import FeatureSet

_CHUNK_VALUES = 2**17  # a megabyte: temporaries stay in the processor's cache


@dataclass(frozen=True, kw_only=True)
class AcrossChannels(FeatureSet):
    """Features of each window alone, computed for many windows at once."""

    input: Literal["standardized", "raw"] = "standardized"
    """The signal as `normalization` leaves it, or as it was recorded."""

    @abstractmethod
    def describe_windows(
        self, windows: np.ndarray, channels: Sequence[str], rate: float
    ) -> dict[str, np.ndarray]:
        """A value per window for each feature, from an array of (windows, size, channels)."""

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        recording = next(iter(samples.recordings.values()))
        per_chunk = max(1, _CHUNK_VALUES // int(samples.table["size"].iloc[0]))
        per_chunk = max(1, per_chunk // min(len(recording.channels), 8))
        bare = samples.with_features(np.empty((len(samples), 0)), [])
        features, names = np.empty((len(samples), 0)), list[str]()
        for start in range(0, len(samples), per_chunk):
            rows = np.arange(start, min(start + per_chunk, len(samples)))
            chunk = bare if len(rows) == len(samples) else bare.take(rows)
            windows = chunk.windows(self.input == "standardized")
            columns = self.describe_windows(windows, recording.channels_with_kinds, recording.rate)
            if not names:
                features, names = np.empty((len(samples), len(columns))), list(columns)
            features[rows] = np.column_stack([columns[name] for name in names])
        return features, names


@dataclass(frozen=True, kw_only=True)
class WindowFeatures(AcrossChannels):
    """The same features for every channel."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "extract" in vars(cls) and cls.compute is WindowFeatures.compute:
            cls.compute = None  # type: ignore[method-assign,assignment]  # nothing calls it

    @abstractmethod
    def compute(self, windows: np.ndarray, rate: float) -> dict[str, np.ndarray]:
        """A value per window for each feature, from one channel's (windows, size) array."""

    def prefixes(self, channels: Sequence[str]) -> list[str]:
        """TSFEL's convention: `0_Mean` is the mean of the first channel."""
        return [f"{index}_" for index in range(len(channels))]

    def describe_windows(
        self, windows: np.ndarray, channels: Sequence[str], rate: float
    ) -> dict[str, np.ndarray]:
        return {
            prefix + name: values
            for prefix, channel in zip(
                self.prefixes(channels), np.moveaxis(windows, 2, 0), strict=True
            )
            for name, values in where_whole(self.compute, channel, rate).items()
        }


def where_whole(
    compute: Callable[[np.ndarray, float], dict[str, np.ndarray]], windows: np.ndarray, rate: float
) -> dict[str, np.ndarray]:
    """What `compute` gives, but NaN for windows with a long gap."""
    broken = np.isnan(windows).reshape(len(windows), -1).any(axis=1)
    if not broken.any():
        return compute(np.ascontiguousarray(windows), rate)
    columns = compute(np.nan_to_num(windows), rate)
    return {name: np.where(broken, np.nan, values) for name, values in columns.items()}


@dataclass(frozen=True, kw_only=True)
class Raw(WindowFeatures):
    """The values themselves, named by channel and place in the window."""

    def prefixes(self, channels: Sequence[str]) -> list[str]:
        return [f"{channel}_" for channel in channels]

    def compute(self, windows: np.ndarray, rate: float) -> dict[str, np.ndarray]:
        return {str(place): values for place, values in enumerate(windows.T)}
