"""Features that should survive another device, placement or orientation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from runner.core.channels import kinds_of, triples
from runner.core.look_ahead import LookAhead, Timing, reads_whole_subject
from runner.core.samples import Samples
from runner.features.base import FeatureSet
from runner.features.invariant_motion import acceleration_features, sizes, vector_features
from runner.features.motion import Columns
from runner.features.relative import own_zscores
from runner.features.windows import AcrossChannels, where_whole

_STILL, _MOVING = -1.7, -1.0
"""The log of the magnitude's spread in g, with the noise: 0.01 g is rest, and 0.09 g is a walk."""
_FEWEST_MOVING, _MOST_UPRIGHT = 10, 500
"""In windows: the fewest that a subject is scaled by, and the most that a tilt is measured from."""
_NEAREST_SHARE = 0.2
"""A sensor may have been put on anew, so a tilt is measured from the nearest of the directions."""
_MOST_TILT_DEGREES = 25.0
"""Sitting tilts the waist by about this much and the thigh far more, which should count alike."""
_MOST_LEAN_DEGREES, _STANDING_SHARE = 30.0, 0.05
"""A thigh leans further forward in walking than in standing, by at most about this much. So the
tilt that this share of a subject's still windows stay below is taken for standing."""
_CLIP = 3.0
_SIZE = "size "


@dataclass(frozen=True, kw_only=True)
class Transferable(FeatureSet):
    """What `auto.transferable=true` puts in the place of a feature set.

    A three-axis sensor gets features of shape and rhythm that no rotation, mirroring or change of
    unit alters. They are scaled by the subject's own moving windows. A window at rest gets its tilt
    from standing, which is the posture nearest to that in which the subject moves. Any other
    channel gets the features of `of`, as z-scores among the subject's windows.
    """

    of: FeatureSet
    """The feature set for the channels that are no axes of a three-axis sensor."""
    per_subject: bool = True
    """If false, each window is described alone: nothing is scaled, and there is no tilt."""

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return self.of.needs | {"windows"}

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        scaling = reads_whole_subject("the scaling of transferable features per subject")
        return scaling * self.per_subject + self.of.look_ahead(timing)

    def relies_on(self) -> list[str]:
        return self.of.relies_on()

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        channels = next(iter(samples.recordings.values())).channels_with_kinds
        sensors = triples(channels)
        axes = {axis for own in sensors.values() for axis in own}
        tables = [self._of_sensors(samples, channels)] if sensors else []
        if others := [index for index in range(len(channels)) if index not in axes]:
            values, names = self.of.extract(_with_only(samples, others) if axes else samples)
            values = own_zscores(values, samples, _CLIP) if self.per_subject else values
            tables.append(pd.DataFrame(values, columns=names))
        table = pd.concat(tables, axis=1)
        return table.to_numpy(float), list(table.columns)

    def _of_sensors(self, samples: Samples, channels: Sequence[str]) -> pd.DataFrame:
        values, names = _OfEachWindow().extract(samples)
        table = pd.DataFrame(values, columns=names)
        kinds = {name: kinds_of(channels)[axes[0]] for name, axes in triples(channels).items()}
        shapes = table[[name for name in names if not name.startswith(_SIZE)]]
        levels = pd.DataFrame(
            {
                f"{name}:movement": table[f"{_SIZE}{name}:log_movement"].clip(_STILL, _MOVING + 0.1)
                for name, kind in kinds.items()
                if kind == "acc"
            },
            index=table.index,
        )
        if not self.per_subject:
            return shapes.join(levels)
        parts = [
            _within_subject(table.iloc[rows], list(shapes.columns), kinds)
            for rows in samples.rows_by("subject").values()
        ]
        return pd.concat(parts).sort_index().join(levels)


@dataclass(frozen=True, kw_only=True)
class _OfEachWindow(AcrossChannels):
    input: Literal["standardized", "raw"] = "raw"
    """Scaling each axis by itself would undo the invariance."""

    def describe_windows(
        self, windows: np.ndarray, channels: Sequence[str], rate: float
    ) -> Columns:
        columns: Columns = {}
        for sensor, axes in triples(channels).items():
            is_acc = kinds_of(channels)[axes[0]] == "acc"
            shapes = acceleration_features if is_acc else vector_features
            for prefix, compute in ((f"{sensor}_", shapes), (f"{_SIZE}{sensor}:", sizes)):
                own = where_whole(compute, windows[:, :, axes], rate)
                columns |= {prefix + name: values for name, values in own.items()}
        return columns


def _within_subject(
    table: pd.DataFrame, shapes: list[str], kinds: Mapping[str, str]
) -> pd.DataFrame:
    """One subject's features. Movement is that of any accelerometer which feels gravity."""

    def size(sensor: str, name: str) -> pd.Series:
        return table[f"{_SIZE}{sensor}:{name}"]

    accelerometers = [name for name, kind in kinds.items() if kind == "acc"]
    with_gravity = [n for n in accelerometers if (size(n, "steady_share") > 0.7).mean() > 0.5]
    moving = np.zeros(len(table), bool)
    for name in with_gravity:
        moving |= (size(name, "log_movement") > _MOVING).to_numpy()
    has_moved = moving.sum() >= _FEWEST_MOVING
    usual = table.loc[moving if has_moved else table.index, shapes]
    low, median, high = (usual.quantile(share) for share in (0.25, 0.5, 0.75))
    scaled = ((table[shapes] - median) / (high - low + 1e-3)).clip(-_CLIP, _CLIP)
    if has_moved:  # the shape of a window at rest is that of the device's noise
        scaled = scaled.mul(moving, axis=0)
    more: dict[str, np.ndarray | pd.Series | float] = {}
    for name in accelerometers:
        down = np.column_stack([size(name, axis) for axis in "xyz"])
        is_known = has_moved and name in with_gravity
        still = (size(name, "log_movement") < _STILL + 0.2).to_numpy()
        more[f"{name}:root_tilt"] = _root_tilt(down, moving, still) if is_known else np.nan
    for name in kinds:  # without gravity as a yardstick, only the subject's own range tells rest
        level = size(name, "log_size")
        more[f"{name}:relative_size"] = 0.0 if with_gravity else level - level.median()
    return scaled.assign(**more)


def _root_tilt(down: np.ndarray, moving: np.ndarray, still: np.ndarray) -> np.ndarray:
    """The angle to the upright axis. A phone that is put back upside down is upright too."""
    upright = down[moving & np.isfinite(down).all(axis=1)]
    if not len(upright):
        return np.full(len(down), np.nan)
    upright = upright[np.linspace(0, len(upright) - 1, min(len(upright), _MOST_UPRIGHT), dtype=int)]
    blocks = np.array_split(down, len(down) // 2000 + 1)
    cosines = [np.quantile(np.abs(own @ upright.T), 1 - _NEAREST_SHARE, axis=1) for own in blocks]
    degrees = np.degrees(np.arccos(np.concatenate(cosines).clip(0, 1)))
    if still.any():
        degrees -= min(np.quantile(degrees[still], _STANDING_SHARE), _MOST_LEAN_DEGREES)
    return np.asarray(np.sqrt(degrees.clip(0, _MOST_TILT_DEGREES)) * ~moving)


def _with_only(samples: Samples, columns: list[int]) -> Samples:
    recordings = {}
    for name, recording in samples.recordings.items():
        kinds, kept = recording.channel_kinds, [recording.channels[index] for index in columns]
        recordings[name] = recording.with_channels(kept).with_kinds({c: kinds[c] for c in kept})
    scales = {who: (a[columns], b[columns]) for who, (a, b) in samples.subject_scales.items()}
    return replace(samples, recordings=recordings, subject_scales=scales)
