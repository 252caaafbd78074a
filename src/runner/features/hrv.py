"""Heart rate variability, from the times of the beats within each window."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from runner.core.errors import DataError
from runner.core.recording import BEATS, INTERVALS
from runner.core.samples import Samples
from runner.features.base import FeatureSet
from runner.metrics.confusion import ratio

_BANDS_HZ = {"lf": (0.04, 0.15), "hf": (0.15, 0.4)}
"""As in Task Force of the ESC and NASPE (1996)."""
_FEWEST_INTERVALS = 3
_LEAST_COVER = 0.5
"""For the spectrum, intervals must cover this share of the window."""
_CHUNK_VALUES = 2**21


@dataclass(frozen=True, kw_only=True)
class Hrv(FeatureSet):
    """Mean interval, SDNN and RMSSD in ms, pNN50 in percent, and log LF and HF power in ms².

    A band is missing where the window is shorter than its slowest cycle: 25 s for LF.
    """

    needs: ClassVar[frozenset[str]] = frozenset()

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        if not has_beats(samples):
            raise DataError(
                "features=hrv needs the times of heartbeats, and this data has none. Read RR or "
                "IBI files (beside other sensors, with dataset.columns.signals=all), or use "
                "features=by_channel."
            )
        starts, ends = samples.column("start_s"), samples.column("end_s")
        features, names = np.empty((0, 0)), list[str]()
        for name, rows in samples.rows_by("recording").items():
            info = samples.recordings[name].info
            beats, intervals = (np.r_[info.get(key, ()), np.nan] for key in (BEATS, INTERVALS))
            first, stop = (np.searchsorted(beats[:-1], edge[rows]) for edge in (starts, ends))
            most, seconds = max((stop - first).max(), 2), float(np.max(ends[rows] - starts[rows]))
            n_chunks = min(len(rows), 1 + int(len(rows) * most * seconds) // _CHUNK_VALUES)
            for chunk in np.array_split(np.arange(len(rows)), n_chunks):
                places = first[chunk, None] + np.arange(most)
                places[places >= stop[chunk, None]] = -1  # the NaN at the end
                own, lengths = rows[chunk], 1000 * intervals[places]
                columns = interval_features(beats[places] - starts[own, None], lengths, seconds)
                if not names:
                    features, names = np.empty((len(samples), len(columns))), list(columns)
                features[own] = np.column_stack(list(columns.values()))
        return features, [f"hrv:{name}" for name in names]


def has_beats(samples: Samples) -> bool:
    return any(BEATS in recording.info for recording in samples.recordings.values())


def interval_features(
    times: np.ndarray, intervals_ms: np.ndarray, seconds: float | None
) -> dict[str, np.ndarray]:
    """From arrays of (windows, beats). Without the windows' length there is no spectrum."""
    spectrum = {} if seconds is None else _in_frequency(times, intervals_ms, seconds)
    return _in_time(intervals_ms) | spectrum


def _in_time(intervals: np.ndarray) -> dict[str, np.ndarray]:
    """From (windows, beats), padded with NaN. No difference spans a rejected beat."""
    count = np.isfinite(intervals).sum(axis=1).astype(float)
    count[count < _FEWEST_INTERVALS] = np.nan
    mean, steps = np.nansum(intervals, axis=1) / count, np.diff(intervals, axis=1)
    n_steps = np.where(np.isnan(count), 0, np.isfinite(steps).sum(axis=1))
    n_steps = np.where(n_steps > 0, n_steps, np.nan)
    return {
        "mean_nn": mean,
        "sdnn": np.sqrt(np.nansum(np.square(intervals - mean[:, None]), axis=1) / (count - 1)),
        "rmssd": np.sqrt(np.nansum(np.square(steps), axis=1) / n_steps),
        "pnn50": 100 * (np.abs(steps).round(6) > 50).sum(axis=1) / n_steps,
    }


def _in_frequency(
    times: np.ndarray, intervals: np.ndarray, seconds: float
) -> dict[str, np.ndarray]:
    """A Hann periodogram summed over the beats themselves, so that nothing is interpolated."""
    times, lengths = np.nan_to_num(times), np.nan_to_num(intervals) / 1000
    taper = np.square(np.sin(np.pi * times / seconds))
    mean = ratio(np.nansum(lengths * taper * intervals, axis=1), (lengths * taper).sum(axis=1))
    weighted = np.nan_to_num(intervals - mean[:, None]) * taper * lengths
    energy = (np.square(taper) * lengths).sum(axis=1)
    covered = lengths.sum(axis=1) >= _LEAST_COVER * seconds
    columns = {}
    for band, (low, high) in _BANDS_HZ.items():
        count = int(np.ceil((high - low) * seconds))
        hertz = low + (np.arange(count) + 0.5) * (high - low) / count
        waves = np.exp(-2j * np.pi * times[:, :, None] * hertz)
        density = np.square(np.abs(np.einsum("wb,wbf->wf", weighted, waves))).mean(axis=1)
        power = 2 * (high - low) * ratio(density, energy)
        usable = covered & (seconds * low >= 1)
        columns[f"log_{band}"] = np.where(usable, np.log10(power + 1e-3), np.nan)
    return columns | {"log_lf_hf": columns["log_lf"] - columns["log_hf"]}
