"""Features of a pulse wave (PPG): its beats, their shape, and their modulation by breathing."""

import numpy as np

from runner.features.breathing import GRID_HZ, SHORTEST_S, breathing_spectrum
from runner.features.rhythm import beat_likeness, rhythm_features
from runner.features.series import (
    Columns,
    band_limited,
    divided,
    local_peaks,
    logarithm,
    mean_of,
    on_grid,
    peak_offsets,
    places_of,
    quantile_of,
    values_at,
    variation_of,
)

LOWEST_RATE = 15.0
_SHORTEST_BEAT_S = 0.27
_WEAKEST_UPSTROKE = 0.4
"""Of a steep upstroke in the window. The wave after the dicrotic notch stays under this."""
_POINTS = 32
"""Each pulse is resampled to this many, from its foot to the next one."""


def find_pulses(windows: np.ndarray, rate: float) -> np.ndarray:
    """The place of each pulse's steepest rise, in samples."""
    slope = np.gradient(band_limited(windows, rate, 0.5, 6.0), axis=1)
    # A sensor that records the light itself sees each pulse as a steep fall.
    slope *= np.where((slope**3).sum(axis=1, keepdims=True) < 0, -1, 1)
    slope[slope < _WEAKEST_UPSTROKE * np.quantile(slope, 0.97, axis=1, keepdims=True)] = 0
    shortest = np.full(len(slope), max(1, round(_SHORTEST_BEAT_S * rate)))
    usual = quantile_of(np.diff(places_of(local_peaks(slope, shortest)), axis=1), 0.6)
    places = places_of(local_peaks(slope, np.fmax(shortest, 0.55 * usual).astype(int)))
    return places + peak_offsets(slope, places)


def ppg_features(windows: np.ndarray, rate: float) -> tuple[Columns, dict[str, np.ndarray]]:
    """The features, and the breathing spectrum of each modulation."""
    seconds, places = windows.shape[1] / rate, find_pulses(windows, rate)
    wave = band_limited(windows, rate, 0, 8.0)
    wave *= np.where(mean_of(values_at(np.gradient(wave, axis=1), places)) < 0, -1, 1)[:, None]
    lengths = np.diff(places, axis=1)
    usual = quantile_of(lengths)[:, None]
    rise = values_at(wave, places[:, :, None] + usual[:, :, None] * np.linspace(-0.25, 0.3, 23))
    foot, top = rise[:, :, :11].min(axis=2), rise[:, :, 10:].max(axis=2)
    starts = places[:, :-1] - 0.12 * usual
    pulses = values_at(wave, starts[:, :, None] + lengths[:, :, None] * np.linspace(0, 1, _POINTS))
    shapes = pulses - np.linspace(pulses[:, :, 0], pulses[:, :, -1], _POINTS, axis=2)
    shapes = divided(shapes, shapes.max(axis=2, keepdims=True))
    usual_shape = mean_of(shapes)
    columns = rhythm_features(places / rate, seconds) | {
        "quality": beat_likeness(shapes),
        "log_amplitude": logarithm(quantile_of(top - foot)),
        "amplitude_variation": variation_of(top - foot),
        "baseline_variation": divided(
            quantile_of(foot, 0.75) - quantile_of(foot, 0.25), quantile_of(top - foot)
        ),
        "crest_s": np.nan_to_num(usual_shape).argmax(axis=1) / (_POINTS - 1) * usual[:, 0] / rate,
        "pulse_area": usual_shape.mean(axis=1),
        "pulse_width": np.where(np.isnan(usual_shape[:, 0]), np.nan, (usual_shape > 0.5).mean(1)),
        "late_area": usual_shape[:, _POINTS // 2 :].mean(axis=1),
    }
    if seconds < SHORTEST_S:
        return columns, {}
    times, middles = places / rate, (places[:, :-1] + lengths / 2) / rate
    is_normal = np.abs(lengths / usual - 1) < 0.3
    modulations = {
        "amplitude": (times, top - foot),
        "baseline": (middles, pulses.mean(axis=2)),
        "foot": (times, foot),
        "interval": (middles, np.where(is_normal, lengths, np.nan)),
        "width": (middles, np.where(is_normal, shapes.mean(axis=2) * lengths, np.nan)),
    }
    return columns, {
        name: breathing_spectrum(
            on_grid(*pair, GRID_HZ, int(seconds * GRID_HZ)), columns["rate_bpm"]
        )
        for name, pair in modulations.items()
    }
