"""Features of a three-axis sensor that do not depend on how it is turned."""

import numpy as np

from runner.features.cycles import FEWEST_SAMPLES, periodicity
from runner.features.series import Columns, band_powers, divided, logarithm, prefixed
from runner.features.spectrum import power_spectrum

_BANDS_HZ = {"locomotor": (0.5, 3.0), "freeze": (3.0, 8.0), "fast": (8.0, 20.0)}
"""The legs tremble in the second band during a freeze of gait (Moore et al., 2008)."""
_QUANTILES = (0.5, 0.9, 1.0)


def movement_features(vectors: np.ndarray, rate: float, feels_gravity: bool) -> Columns:
    """From (windows, samples, 3). Sizes are logarithms, so that the smallest movements in sleep
    are told apart as well as the largest in sport."""
    size = vectors.shape[1]
    wave = vectors - vectors.mean(axis=1, keepdims=True)
    magnitude = np.linalg.norm(vectors, axis=2)
    floor = 1e-4 * magnitude.mean(axis=1) + 1e-12
    steps = np.linalg.norm(np.diff(vectors, axis=1), axis=2)
    spreads = np.sqrt(np.linalg.eigvalsh(wave.transpose(0, 2, 1) @ wave / size).clip(0))
    columns = {
        "log_spread": np.log10(np.linalg.norm(spreads, axis=1) + floor),
        "log_mean_step": np.log10(steps.mean(axis=1) + floor),
        "second_axis": (spreads[:, 1] + floor) / (spreads[:, 2] + floor),
        "third_axis": (spreads[:, 0] + floor) / (spreads[:, 2] + floor),
    }
    for share, own in zip(_QUANTILES, np.quantile(steps, _QUANTILES, axis=1), strict=True):
        columns[f"log_step_q{100 * share:.0f}"] = np.log10(own + floor)
    series = {"": np.moveaxis(wave, 2, 0)}
    if feels_gravity:
        gravity = np.linalg.norm(vectors.mean(axis=1), axis=1)
        for percent in (2, 10):
            columns[f"moving_{percent}"] = (steps > percent / 100 * gravity[:, None]).mean(axis=1)
        down = np.nan_to_num(divided(vectors.mean(axis=1), gravity[:, None]))
        series["vertical_"] = np.einsum("wsa,wa->ws", wave, down)[None]
    for prefix, axes in series.items():
        spectra = [power_spectrum(axis, rate) for axis in axes]
        bands = band_powers(spectra[0][0], np.sum([own for _, own in spectra], axis=0), _BANDS_HZ)
        logs = {name: logarithm(own + floor**2) for name, own in bands.items()}
        columns |= {f"{prefix}log_{name}_power": own for name, own in logs.items()}
        if "freeze" in logs and "locomotor" in logs:
            columns[f"{prefix}log_freeze_index"] = logs["freeze"] - logs["locomotor"]
    if size >= FEWEST_SAMPLES:
        columns |= prefixed("magnitude_", periodicity(magnitude, rate))
    return columns
