"""Features of EEG: band powers, Hjorth parameters, the spectral edge and entropy."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.special import entr

from runner.core.sensors import ELECTRODE
from runner.features.series import Columns, band_powers, centred, divided, edge_hz, logarithm
from runner.features.spectrum import power_spectrum

BANDS_HZ = {
    "delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 12.0), "sigma": (12.0, 16.0),
    "beta": (16.0, 30.0), "gamma": (30.0, 45.0),
}  # fmt: skip
_ELECTRODE = re.compile(rf"(?<![a-z\d]){ELECTRODE}(?![a-z\d])")
_REGIONS = {
    "frontal": ("fp", "af", "f"), "central": ("fc", "c", "cp"), "temporal": ("ft", "t", "tp"),
    "posterior": ("p", "po", "o"),
}  # fmt: skip


def eeg_features(windows: np.ndarray, rate: float) -> Columns:
    """Powers are logarithms. The relative ones, the edge and the entropy are of 0.5 to 45 Hz."""
    wave = centred(windows)
    steps = np.diff(wave, axis=1)
    mobility = divided(steps.std(axis=1), wave.std(axis=1))
    columns = {
        "log_activity": logarithm(wave.var(axis=1)),
        "mobility": mobility,
        "complexity": divided(divided(np.diff(steps, axis=1).std(1), steps.std(axis=1)), mobility),
        "log_line_length": logarithm(np.abs(steps).mean(axis=1)),
        "log_crest_factor": logarithm(divided(np.abs(wave).max(axis=1), wave.std(axis=1))),
    }
    hertz, power = power_spectrum(wave, rate)
    inside = (hertz >= BANDS_HZ["delta"][0]) & (hertz < BANDS_HZ["gamma"][1])
    if inside.sum() < 2:
        return columns
    hertz, power = hertz[inside], power[:, inside]
    total = power.sum(axis=1)
    for name, own in band_powers(hertz, power, BANDS_HZ).items():
        columns[f"log_{name}"] = logarithm(own)
        columns[f"log_relative_{name}"] = logarithm(divided(own, total))
    return columns | {
        "median_hz": edge_hz(hertz, power, 0.5),
        "edge_hz": edge_hz(hertz, power, 0.95),
        "entropy": entr(divided(power, total[:, None])).sum(axis=1) / np.log(len(hertz)),
    }


def regions_of(channels: Sequence[str]) -> dict[str, list[int]]:
    """The channels over each region of the scalp, by the first 10-20 electrode in their names."""
    found = [_ELECTRODE.search(channel.lower()) for channel in channels]
    regions = {
        region: [index for index, match in enumerate(found) if match and match[1] in letters]
        for region, letters in _REGIONS.items()
    }
    return {region: members for region, members in regions.items() if members}
