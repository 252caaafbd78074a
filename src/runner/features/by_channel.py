"""For each channel, the features that suit its kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from runner.core.channels import kinds_of, triples
from runner.core.samples import Samples
from runner.core.sensors import SLOW_KINDS
from runner.features.eda import Eda, FindsResponses
from runner.features.hrv import Hrv, has_beats
from runner.features.motion import Motion, correlation, shape_features
from runner.features.multiscale import level_and_course
from runner.features.spectrum import spectral_features
from runner.features.windows import where_whole

_OCTAVES = 7
_NEIGHBOURS = 2
"""Channels of unknown kind are correlated with the next so many, which covers unnamed axes."""


@dataclass(frozen=True, kw_only=True)
class ByChannel(FindsResponses):
    """Motion features for three-axis sensors, EDA features for skin conductance, and HRV where the
    beats are known. Every other channel gets its level and course, and its spectrum unless it is
    of a slow kind. A window of one sample is passed on as it is."""

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        parts = [super().extract(samples)]
        kinds = next(iter(samples.recordings.values())).channel_kinds
        if samples.table["size"].iloc[0] > 1:
            eda = Eda(longest_rise_s=self.longest_rise_s)
            parts += [eda.extract(samples)] if "eda" in kinds.values() else []
            parts += [Hrv().extract(samples)] if has_beats(samples) else []
        values, names = zip(*parts, strict=True)
        return np.hstack(values), [name for own in names for name in own]

    def describe_windows(
        self, windows: np.ndarray, channels: Sequence[str], rate: float
    ) -> dict[str, np.ndarray]:
        if windows.shape[1] == 1:
            return dict(zip(channels, windows[:, 0].T, strict=True))
        axes = {axis for own in triples(channels).values() for axis in own}
        columns = Motion().describe_windows(windows, channels, rate) if axes else {}
        unknown = []
        for index, (channel, kind) in enumerate(zip(channels, kinds_of(channels), strict=True)):
            if index not in axes:
                is_slow = kind in SLOW_KINDS
                unknown += [] if is_slow else [index]
                own = where_whole(_of_slow if is_slow else _of_any, windows[:, :, index], rate)
                columns |= {f"{channel}:{name}": values for name, values in own.items()}
        for a, b in combinations(unknown, 2):
            if b - a <= _NEIGHBOURS:
                name = f"{channels[a]}*{channels[b]}:correlation"
                columns[name] = correlation(windows[:, :, a], windows[:, :, b])
        return columns


def _of_slow(windows: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    return level_and_course(windows)


def _of_any(windows: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    edges = [0, *(rate / 2.0 ** np.arange(_OCTAVES, 0, -1))]
    shape = shape_features(windows, rate)
    return level_and_course(windows) | shape | spectral_features(windows, rate, edges)
