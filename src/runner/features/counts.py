"""Features of activity counts: immobility, and the daily rhythm of Van Someren et al. (1999)."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from runner.features.series import (
    Columns,
    centred,
    divided,
    longest_run,
    mean_of,
    quantile_of,
    run_count,
    spread_of,
)

_HOURS = 24


def count_features(windows: np.ndarray, rate: float) -> Columns:
    """Immobility, the level while moving, and how often one gives way to the other."""
    is_still, logs = windows <= 0, np.log1p(windows.clip(0))
    moving, mean = np.where(is_still, np.nan, logs), windows.mean(axis=1)
    wave, minutes = centred(logs), 1 / rate / 60
    columns = {
        "immobile_share": is_still.mean(axis=1),
        "longest_immobile_min": longest_run(is_still) * minutes,
        "longest_mobile_min": longest_run(~is_still) * minutes,
        "rest_to_activity": run_count(is_still) / np.maximum(is_still.sum(axis=1), 1),
        "activity_to_rest": run_count(~is_still) / np.maximum((~is_still).sum(axis=1), 1),
        "mean_log": logs.mean(axis=1),
        "spread_log": logs.std(axis=1),
        "mobile_mean_log": mean_of(moving),
        "mobile_spread_log": spread_of(moving),
        "mobile_high_log": quantile_of(moving, 0.95),
        "variation": divided(windows.std(axis=1), mean),
        "persistence": divided((wave[:, 1:] * wave[:, :-1]).sum(axis=1), np.square(wave).sum(1)),
    }
    return columns | daily_rhythm(windows, rate)


def daily_rhythm(windows: np.ndarray, rate: float) -> Columns:
    """From hourly means, in windows of a day or more. Interdaily stability (IS) needs two days.

    L5 and M10 are the means of the least active five and the most active ten hours in a row.
    """
    n_days = int(windows.shape[1] / rate / 3600 / _HOURS + 1e-6)
    if not n_days or rate * 3600 < 1:
        return {}
    edges = np.rint(np.arange(n_days * _HOURS + 1) * 3600 * rate).astype(int)
    hourly = np.add.reduceat(windows[:, : edges[-1]], edges[:-1], axis=1) / np.diff(edges)
    profile, variance = hourly.reshape(-1, n_days, _HOURS).mean(axis=1), hourly.var(axis=1)
    least = uniform_filter1d(profile, 5, axis=1, mode="wrap").min(axis=1).clip(0)
    most = uniform_filter1d(profile, 10, axis=1, mode="wrap").max(axis=1).clip(0)
    shares = divided(profile, profile.sum(axis=1, keepdims=True))
    first_harmonic = shares @ np.exp(2j * np.pi * (np.arange(_HOURS) + 0.5) / _HOURS)
    columns = {
        "iv": divided(np.square(np.diff(hourly, axis=1)).mean(axis=1), variance),
        "log_l5": np.log1p(least),
        "log_m10": np.log1p(most),
        "relative_amplitude": divided(most - least, most + least),
        "daily_cosine": first_harmonic.real,
        "daily_sine": first_harmonic.imag,
    }
    quarters = np.log1p(profile.clip(0)).reshape(-1, 4, _HOURS // 4).mean(axis=2)
    columns |= {f"log_hours_{6 * n}_{6 * n + 6}": own for n, own in enumerate(quarters.T)}
    return columns | ({"is": divided(profile.var(axis=1), variance)} if n_days > 1 else {})
