"""The features of `by_channel`, and those that each sensor's own field uses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from runner.core.channels import sensor_kinds, sides_of, triples
from runner.features import cycles, ecg, ppg, slow_waves
from runner.features.breathing import GRID_HZ, breath_features, fused_breathing, rate_and_quality
from runner.features.by_channel import ByChannel
from runner.features.counts import count_features
from runner.features.eeg import eeg_features, regions_of
from runner.features.emg import channel_pattern, emg_features
from runner.features.movement import movement_features
from runner.features.series import Columns, mean_of, on_grid, prefixed, quantile_of
from runner.features.spectrum import FEWEST_SAMPLES
from runner.features.windows import where_whole
from runner.signal.beats import LOWEST_RATE

_SHORTEST_FOR_BEATS_S = 2.0
_SHORTEST_FOR_SWINGS_S = 60.0
_UNKNOWN = ("other", "pressure", "position")
"""Kinds that are described as possibly periodic."""


@dataclass(frozen=True, kw_only=True)
class BySensor(ByChannel):
    """All columns of `by_channel`, and the usual features of ECG, PPG, EMG, EEG, breathing, SpO2,
    heart rate, activity counts, movement, and periodic channels such as the force under a foot.

    A feature that the windows are too short or too coarsely sampled for is left out.
    """

    def describe_windows(
        self, windows: np.ndarray, channels: Sequence[str], rate: float
    ) -> Columns:
        columns = super().describe_windows(windows, channels, rate)
        if windows.shape[1] < FEWEST_SAMPLES:
            return columns
        batch = _Batch(np.where(np.isfinite(windows), windows, np.nan), channels, rate)
        for describe in (_movement, _heart, _single_channels, _muscles, _brain, _periodic):
            columns |= {name: own for name, own in describe(batch).items() if name not in columns}
        return columns


@dataclass(frozen=True)
class _Batch:
    windows: np.ndarray
    channels: Sequence[str]
    rate: float

    @property
    def seconds(self) -> float:
        return float(self.windows.shape[1] / self.rate)

    def of_kind(self, *kinds: str) -> list[int]:
        return [i for i, kind in enumerate(sensor_kinds(self.channels, self.rate)) if kind in kinds]

    def names(self, indices: Sequence[int]) -> list[str]:
        return [self.channels[index] for index in indices]

    def each(self, compute: Callable[[np.ndarray, float], Columns], *kinds: str) -> Columns:
        return {
            f"{self.channels[index]}:{name}": values
            for index in self.of_kind(*kinds)
            for name, values in where_whole(compute, self.windows[:, :, index], self.rate).items()
        }


def _movement(batch: _Batch) -> Columns:
    columns: Columns = {}
    for sensor, axes in triples(batch.channels).items():
        compute = partial(movement_features, feels_gravity=axes[0] in batch.of_kind("acc"))
        own = where_whole(compute, batch.windows[:, :, axes], batch.rate)
        columns |= prefixed(f"{sensor}_movement:", own)
    return columns


def _single_channels(batch: _Batch) -> Columns:
    columns = batch.each(count_features, "counts")
    if batch.rate >= 1:
        columns |= batch.each(breath_features, "resp")
    if batch.seconds >= slow_waves.SHORTEST_S and batch.rate >= 0.1:
        columns |= batch.each(slow_waves.oximetry_features, "spo2")
        columns |= batch.each(slow_waves.swing_features, "hr", "rr")
    return columns


def _heart(batch: _Batch) -> Columns:
    """Each ECG lead and pulse wave, and one breathing rate from all of them together."""
    if batch.seconds < _SHORTEST_FOR_BEATS_S:
        return {}
    columns: Columns = {}
    spectra: dict[str, dict[str, np.ndarray]] = {}
    # A channel with a gap is made flat, so that it has no beats and no say in the breathing rate.
    is_broken = np.isnan(batch.windows).any(axis=1)
    windows = np.where(is_broken[:, None, :], 0, batch.windows)

    def add(name: str, found: tuple[Columns, Columns], broken: np.ndarray) -> None:
        columns.update({f"{name}:{k}": np.where(broken, np.nan, v) for k, v in found[0].items()})
        spectra.setdefault(name, {}).update(found[1])

    if batch.rate >= LOWEST_RATE and (leads := batch.of_kind("ecg")):
        beats = ecg.find_beats(windows[:, :, leads], batch.rate)
        rhythm, intervals = ecg.beat_features(beats, batch.seconds)
        add(
            "ecg_beats",
            (rhythm | _swings(beats, batch.seconds), intervals),
            is_broken[:, leads].all(1),
        )
        for lead in leads:
            found = ecg.lead_features(windows[:, :, lead], batch.rate, beats)
            add(batch.channels[lead], found, is_broken[:, lead])
        columns |= _mean_of_leads(columns, batch.names(leads))
    for index in batch.of_kind("ppg") if batch.rate >= ppg.LOWEST_RATE else ():
        found = ppg.ppg_features(windows[:, :, index], batch.rate)
        add(batch.channels[index], found, is_broken[:, index])
    named = {f"{name}:{way}": own for name, ways in spectra.items() for way, own in ways.items()}
    for name, spectrum in named.items():
        per_min, quality = rate_and_quality(spectrum)
        columns |= {f"{name}_breaths_per_min": per_min, f"{name}_breathing_quality": quality}
    return columns | (prefixed("breathing:", fused_breathing(named)) if named else {})


def _mean_of_leads(columns: Columns, leads: Sequence[str]) -> Columns:
    """Of the measures that mean the same in every lead."""
    return {
        f"ecg_all:{name}": mean_of(np.column_stack([columns[f"{lead}:{name}"] for lead in leads]))
        for name in ecg.OF_ANY_LEAD
    }


def _swings(beats_s: np.ndarray, seconds: float) -> Columns:
    if seconds < _SHORTEST_FOR_SWINGS_S:
        return {}
    intervals = np.diff(beats_s, axis=1)
    intervals[np.abs(intervals / quantile_of(intervals)[:, None] - 1) > 0.4] = np.nan
    series = on_grid(beats_s[:, 1:], 60 / intervals, GRID_HZ, int(seconds * GRID_HZ))
    return slow_waves.swing_features(series, GRID_HZ)


def _muscles(batch: _Batch) -> Columns:
    columns, indices = batch.each(emg_features, "emg"), batch.of_kind("emg")
    if len(indices) > 1:
        names = batch.names(indices)
        pattern = where_whole(
            lambda own, _: channel_pattern(own, names), batch.windows[:, :, indices], batch.rate
        )
        columns |= {name.replace("all:", "emg_all:", 1): own for name, own in pattern.items()}
    return columns


def _brain(batch: _Batch) -> Columns:
    """Each channel, the mean of all, and how each region of the scalp differs from that mean."""
    columns, names = batch.each(eeg_features, "eeg", "eog"), batch.names(batch.of_kind("eeg"))
    if len(names) < 2:
        return columns
    regions = regions_of(names)
    for feature in [key.rpartition(":")[2] for key in columns if key.startswith(f"{names[0]}:")]:
        values = np.column_stack([columns[f"{name}:{feature}"] for name in names])
        columns[f"eeg_all:{feature}"] = overall = mean_of(values)
        for region, members in regions.items() if len(regions) > 1 else ():
            columns[f"eeg_{region}:{feature}"] = mean_of(values[:, members])
            columns[f"eeg_{region}:{feature}_contrast"] = mean_of(values[:, members]) - overall
    return columns


def _periodic(batch: _Batch) -> Columns:
    indices = batch.of_kind(*_UNKNOWN)
    if not indices or batch.windows.shape[1] < cycles.FEWEST_SAMPLES:
        return {}
    columns = batch.each(cycles.periodicity, *_UNKNOWN)
    columns |= batch.each(
        cycles.cycle_features if len(indices) > 2 else cycles.cycle_shape, *_UNKNOWN
    )
    if len(indices) == 1:
        return columns
    left, right = sides_of(batch.names(indices))

    def of_pair(windows: np.ndarray, rate: float) -> Columns:
        if not left:
            return cycles.pair_features(cycles.most_opposed(windows), rate)
        sums = [windows[:, :, side].sum(axis=2) for side in (left, right)]
        return cycles.pair_features(np.stack(sums, axis=2), rate)

    return columns | prefixed(
        "pair:", where_whole(of_pair, batch.windows[:, :, indices], batch.rate)
    )
