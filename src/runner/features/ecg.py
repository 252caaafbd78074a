"""Features of an ECG: its rhythm, its usual beat, and measures that need no beats."""

import numpy as np

from runner.features.breathing import GRID_HZ, SHORTEST_S, breathing_spectrum
from runner.features.rhythm import around_beats, beat_likeness, rhythm_features
from runner.features.series import (
    Columns,
    autocorrelation,
    band_limited,
    band_powers,
    divided,
    mean_of,
    on_grid,
    quantile_of,
    run_count,
    values_at,
    variation_of,
)
from runner.features.spectrum import power_spectrum
from runner.signal.beats import detect_beats

_BANDS_HZ = {"1_2.5": (1, 2.5), "2.5_7": (2.5, 7), "7_12": (7, 12), "12_30": (12, 30)}
"""Ventricular flutter and fibrillation have most of their power in the second band."""
_BEAT_MS = {"p": (-220, -100), "q": (-50, -20), "r": (-20, 20), "s": (20, 50), "st": (70, 130),
            "t": (160, 340)}  # fmt: skip
"""Parts of the usual beat, from the middle of its QRS complex."""
_QRS_S = np.linspace(-0.1, 0.1, 25)
OF_ANY_LEAD = (
    *("quality", "qrs_width_s", "qrs_height_variation", "p_likeness", "leakage", "off_baseline"),
    *("mean_height", "mean_slope", "peak_share", "periodicity", "share_2.5_7hz", "share_12_30hz"),
)
"""The features that depend little on a lead's direction, and can be averaged over the leads."""


def find_beats(leads: np.ndarray, rate: float) -> np.ndarray:
    """Each window's beat times in seconds, from (windows, samples, leads)."""
    found = [detect_beats(window, rate) for window in leads]
    beats = np.full((len(leads), max(3, *map(len, found))), np.nan)
    for row, own in zip(beats, found, strict=True):
        row[: len(own)] = own
    return beats


def beat_features(beats_s: np.ndarray, seconds: float) -> tuple[Columns, dict[str, np.ndarray]]:
    """What all leads share: the rhythm, and the breathing spectrum of the intervals."""
    columns, intervals = rhythm_features(beats_s, seconds), np.diff(beats_s, axis=1)
    intervals[np.abs(intervals / quantile_of(intervals)[:, None] - 1) > 0.3] = np.nan
    return columns, _spectra(beats_s[:, 1:], {"interval": intervals}, seconds)


def lead_features(
    windows: np.ndarray, rate: float, beats_s: np.ndarray
) -> tuple[Columns, dict[str, np.ndarray]]:
    """One lead's features, and the breathing spectra of the size of its QRS complexes."""
    wave = band_limited(windows, rate, 0.7, 35.0)
    complexes = around_beats(wave, beats_s * rate, _QRS_S * rate)
    heights, slopes = np.ptp(complexes, axis=2), np.square(np.diff(complexes, axis=2))
    energy = mean_of(slopes)
    columns = _without_beats(band_limited(wave, rate, 1.0, 30.0), rate) | {
        "quality": beat_likeness(complexes),
        "qrs_height": quantile_of(heights),
        "qrs_height_variation": variation_of(heights),
        "qrs_width_s": np.sqrt(divided(energy @ (_QRS_S[1:] + _QRS_S[:-1]) ** 2, energy.sum(1))),
    }
    for name, (first, last) in _BEAT_MS.items():
        part = around_beats(wave, beats_s * rate, np.linspace(first, last, 7) / 1000 * rate)
        columns[f"{name}_level"] = mean_of(part).mean(axis=1)
        if name in ("p", "t"):
            columns[f"{name}_likeness"] = beat_likeness(part)
    modulations = {"amplitude": heights, "slope": np.sqrt(slopes.sum(axis=2))}
    return columns, _spectra(beats_s, modulations, windows.shape[1] / rate)


def _spectra(times: np.ndarray, modulations: Columns, seconds: float) -> dict[str, np.ndarray]:
    if seconds < SHORTEST_S:
        return {}
    heart_bpm = 60 / quantile_of(np.diff(times, axis=1))
    return {
        name: breathing_spectrum(on_grid(times, values, GRID_HZ, int(seconds * GRID_HZ)), heart_bpm)
        for name, values in modulations.items()
    }


def _without_beats(wave: np.ndarray, rate: float) -> Columns:
    """Measures of how far the ECG is a sine wave with no baseline, as in a ventricular arrhythmia:
    the leakage of Kuo and Dillman (1978), and the time away from the baseline."""
    size, height = wave.shape[1], np.abs(wave)
    half_period = np.pi * divided(height.sum(axis=1), np.abs(np.diff(wave, axis=1)).sum(axis=1))
    earlier = values_at(wave, np.arange(size) - half_period[:, None])
    relative = np.nan_to_num(divided(height, height.max(axis=1, keepdims=True)))
    steps = np.abs(np.diff(wave, axis=1))
    hertz, power = power_spectrum(wave, rate)
    total, peak = power.sum(axis=1), hertz[power.argmax(axis=1)]
    near_peak = np.abs(hertz - peak[:, None]) <= 0.3 * peak[:, None]
    lags = autocorrelation(wave)[:, min(round(0.12 * rate), size - 1) : round(2 * rate)]
    bands = band_powers(hertz, power, _BANDS_HZ)
    return {f"share_{name}hz": divided(own, total) for name, own in bands.items()} | {
        "leakage": divided(mean_of(np.abs(wave + earlier)), mean_of(height + np.abs(earlier))),
        "off_baseline": (relative > 0.2).mean(axis=1),
        "mean_height": relative.mean(axis=1),
        "mean_slope": divided(steps.mean(axis=1), steps.max(axis=1)),
        "crossings_per_s": run_count(relative > 0.3) * rate / size,
        "peak_hz": peak,
        "peak_share": divided((power * near_peak).sum(axis=1), total),
        "periodicity": lags.max(axis=1),
    }
