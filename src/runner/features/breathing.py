"""Breathing: from a belt or an airflow sensor, and from how it modulates the heartbeats."""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from runner.features.cycles import cycle_features
from runner.features.series import (
    TINY,
    Columns,
    band_limited,
    divided,
    logarithm,
    longest_run,
    peak_offsets,
    prefixed,
    run_count,
)

GRID_HZ = 4.0
"""The rate of the series that are made from a value per heartbeat."""
SHORTEST_S = 15.0
"""A shorter window holds too few breaths for a rate."""
_PER_MIN = np.arange(4, 54.1, 0.25)
"""The breathing rates that are considered."""
_PEAK_PER_MIN = 2.0
"""The power within this distance of a peak counts as the peak's."""
_DRIFT_PER_MIN, _PRESSURE_PER_MIN = 4.0, 6.5
"""Power is damped below these rates: against drift, and against the slow waves of blood pressure
that also modulate the heartbeats."""
_LEAST_PAUSE_S, _BREATH_S = 10.0, 5.0
_REDUCTIONS = {"hypopnea": 0.7, "halved": 0.5, "apnea": 0.15}
"""Shares of the window's usual depth, under which breathing counts as reduced."""


def breathing_spectrum(series: np.ndarray, heart_bpm: np.ndarray | None = None) -> np.ndarray:
    """The share of the power at each breathing rate, for series at `GRID_HZ`.

    A value per beat cannot show a rate above half of the heart's, so that part is left out.
    """
    size, slowest = series.shape[1], _DRIFT_PER_MIN if heart_bpm is None else _PRESSURE_PER_MIN
    series = band_limited(series, GRID_HZ, slowest / 60, GRID_HZ)
    limit = 3 * np.quantile(np.abs(series), 0.75, axis=1, keepdims=True)  # against ectopic beats
    taper = np.sqrt(np.hanning(size + 2)[1:-1])
    length = round(60 * GRID_HZ / (_PER_MIN[1] - _PER_MIN[0]))
    factor = -(-size // length)
    power = np.square(np.abs(fft.rfft(series.clip(-limit, limit) * taper, factor * length)))
    power = uniform_filter1d(power, factor, axis=1)[:, ::factor]
    power = power[:, np.rint(_PER_MIN / 60 / GRID_HZ * length).astype(int)].clip(0)
    if heart_bpm is not None:
        power *= 0.55 * heart_bpm[:, None] >= _PER_MIN
    return np.asarray(power / (power.sum(axis=1, keepdims=True) + TINY))


def rate_and_quality(spectrum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rate per minute at the highest peak, and the share of the power that lies near it."""
    top = spectrum.argmax(axis=1)[:, None]
    per_min = _PER_MIN[top] + peak_offsets(spectrum, top) * (_PER_MIN[1] - _PER_MIN[0])
    near = np.abs(_PER_MIN - _PER_MIN[top]) <= _PEAK_PER_MIN
    quality = (spectrum * near).sum(axis=1) / (spectrum.sum(axis=1) + TINY)
    return np.where(quality > 0, per_min[:, 0], np.nan), quality


def fused_breathing(spectra: dict[str, np.ndarray]) -> Columns:
    """One breathing rate from the spectra of several modulations, each weighted by how clear its
    own peak is. A rate that they share thus wins over a stronger peak in only one of them."""
    qualities = [rate_and_quality(spectrum)[1][:, None] for spectrum in spectra.values()]
    floor = 1 / len(_PER_MIN)
    evidence = sum(
        quality * np.log1p(uniform_filter1d(spectrum, 5, axis=1).clip(0) / floor)
        for quality, spectrum in zip(qualities, spectra.values(), strict=True)
    )
    joint = np.expm1(2 * evidence / (sum(qualities) + TINY))
    per_min, quality = rate_and_quality(joint)
    return {"per_min": per_min, "quality": quality}


def breath_features(windows: np.ndarray, rate: float) -> Columns:
    """The rate and depth of a breathing signal, and the time for which its depth is reduced."""
    seconds = windows.shape[1] / rate
    wave = band_limited(windows, rate, 0.05, 1.0)
    columns = prefixed("breath_", cycle_features(wave, rate, threshold=0.5))
    step = max(1, int(rate / GRID_HZ))
    wave, rate = wave[:, ::step], rate / step
    width = max(2, round(_BREATH_S * rate))
    depth = maximum_filter1d(wave, width, axis=1) - minimum_filter1d(wave, width, axis=1)
    low, middle, high = np.quantile(depth, [0.1, 0.5, 0.85], axis=1)
    columns |= {
        "log_depth": logarithm(middle),
        "least_depth": divided(low, high),
        "depth_variation": divided(depth.std(axis=1), depth.mean(axis=1)),
    }
    if seconds >= SHORTEST_S:
        places = np.arange(int(seconds * GRID_HZ)) * rate / GRID_HZ
        even = wave[:, np.rint(places).astype(int).clip(max=wave.shape[1] - 1)]
        columns["breaths_per_min"], columns["quality"] = rate_and_quality(breathing_spectrum(even))
    for name, share in _REDUCTIONS.items():
        is_reduced = depth < share * high[:, None]
        # The depth at a moment is that of the deepest breath nearby, which shortens each pause.
        least = max(1, round((_LEAST_PAUSE_S - _BREATH_S) * rate))
        lasting = minimum_filter1d(is_reduced, least, axis=1, mode="constant")
        columns[f"{name}_share"] = is_reduced.mean(axis=1)
        columns[f"{name}_longest_s"] = longest_run(is_reduced) / rate
        columns[f"{name}_per_hour"] = run_count(lasting) * 3600 / seconds
    return columns
