"""Falls of oxygen saturation and swings of heart rate, as sleep apnea causes them."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from runner.features.series import (
    Columns,
    band_limited,
    band_powers,
    divided,
    logarithm,
    run_count,
    smoothed,
    switched_on,
)
from runner.features.spectrum import power_spectrum

SHORTEST_S = 20.0
_BASELINE_S = 120.0
_LOWEST_SPO2 = 50.0
"""In percent. An oximeter writes lower values, often 0, when it has lost the pulse."""
_BANDS_HZ = {"apnea_band": (0.01, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
"""Apneas recur every 25 to 100 s. The other two bands are those of heart rate variability."""


def oximetry_features(windows: np.ndarray, rate: float) -> Columns:
    """Desaturations of 2, 3 and 4 points below the highest value of the two minutes before, as far
    as the window reaches back; the area of the falls; and the time under 90%."""
    percent = windows * np.where(windows.max(axis=1, keepdims=True) <= 1, 100, 1)
    is_valid = (percent >= _LOWEST_SPO2) & (percent <= 100.5)
    places = np.where(is_valid, np.arange(percent.shape[1]), is_valid.argmax(axis=1)[:, None])
    percent = np.take_along_axis(percent, np.maximum.accumulate(places, axis=1), axis=1)
    level, width = smoothed(percent, 3 * rate), int(_BASELINE_S * rate) // 2 * 2 + 1
    fall = maximum_filter1d(level, width, axis=1, mode="nearest", origin=width // 2) - level
    hours, lag = percent.shape[1] / rate / 3600, max(1, round(12 * rate))
    columns = {
        f"desaturations_{points}_per_hour": _dips(fall, points) / hours for points in (2, 3, 4)
    }
    columns |= {
        "mean_fall": fall.mean(axis=1),
        "deepest_fall": fall.max(axis=1),
        "largest_recovery": (level - np.minimum.accumulate(level, axis=1)).max(axis=1),
        "under_90": (percent < 90).mean(axis=1),
        "valid_mean": percent.mean(axis=1),
        "valid_min": level.min(axis=1),
        "delta_index": np.abs(level[:, lag:] - level[:, :-lag]).mean(axis=1),
    } | _slow_spectrum(percent, rate)
    usable = is_valid.mean(axis=1) >= 0.5
    return {name: np.where(usable, values, np.nan) for name, values in columns.items()}


def _dips(fall: np.ndarray, points: float) -> np.ndarray:
    """The number of dips. One ends when the level has clearly risen above its threshold again."""
    return run_count(switched_on(fall >= points - 1e-6, fall <= max(points - 1.5, points / 2)))


def swing_features(windows: np.ndarray, rate: float) -> Columns:
    """The cyclic variation of a heart rate or of beat intervals, relative to their level."""
    relative = np.nan_to_num(divided(windows, np.abs(windows).mean(axis=1, keepdims=True)))
    wave, hours = band_limited(relative, rate, 0.01, 0.05), windows.shape[1] / rate / 3600
    slope = np.diff(wave, axis=1)
    columns = {
        f"swings_{percent}_per_hour": run_count(switched_on(wave > half, wave < -half)) / hours
        for percent, half in ((4, 0.02), (10, 0.05))
    }
    return (
        columns
        | {
            "log_swing": logarithm(wave.std(axis=1) + 1e-4),
            "swing_skewness": divided((wave**3).mean(axis=1), wave.std(axis=1) ** 3),
            "rise_skewness": divided((slope**3).mean(axis=1), slope.std(axis=1) ** 3),
        }
        | _slow_spectrum(100 * relative, rate)
    )


def _slow_spectrum(windows: np.ndarray, rate: float) -> Columns:
    hertz, power = power_spectrum(windows, rate)
    bands = band_powers(hertz, power, _BANDS_HZ)
    total = power.sum(axis=1) + 1e-4
    columns = {f"log_{name}_power": np.log10(own + 1e-4) for name, own in bands.items()}
    return columns | {f"{name}_share": own / total for name, own in bands.items()}
