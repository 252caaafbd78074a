"""Features of surface EMG: the usual time-domain set, and the pattern across channels."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from runner.features.series import Columns, centred, divided, edge_hz, logarithm
from runner.features.spectrum import power_spectrum

_NEIGHBOURS = 2


def emg_features(windows: np.ndarray, rate: float) -> Columns:
    """The set of Hudgins, Parker and Scott (1993), with the RMS and the median frequency.

    Amplitudes are logarithms, and lengths and counts are per sample.
    """
    wave = centred(windows)
    steps = np.diff(wave, axis=1)
    return {
        "log_mav": logarithm(np.abs(wave).mean(axis=1)),
        "log_rms": logarithm(wave.std(axis=1)),
        "log_waveform_length": logarithm(np.abs(steps).mean(axis=1)),
        "zero_crossings": (wave[:, 1:] * wave[:, :-1] < 0).mean(axis=1),
        "slope_sign_changes": (steps[:, 1:] * steps[:, :-1] < 0).mean(axis=1),
        "median_hz": edge_hz(*power_spectrum(windows, rate), 0.5),
    }


def channel_pattern(windows: np.ndarray, names: Sequence[str]) -> Columns:
    """How the activity is shared among the channels of (windows, samples, channels).

    The pattern stays when a contraction is stronger or the skin conducts better.
    """
    steps = np.diff(windows, axis=1)
    sizes = np.abs(steps).mean(axis=1)
    total = sizes.mean(axis=1, keepdims=True)
    shares = divided(sizes, total)
    logs = np.log10(shares + 1e-3)
    columns = {"all:log_amplitude": logarithm(total[:, 0]), "all:contrast": logs.std(axis=1)}
    for index, name in enumerate(names):
        columns[f"{name}:share"], columns[f"{name}:log_share"] = shares[:, index], logs[:, index]
    # The matrix logarithm makes covariances comparable by plain distances (Barachant et al., 2013).
    covariance = steps.transpose(0, 2, 1) @ steps
    scale = np.trace(covariance, axis1=1, axis2=2)[:, None, None] / len(names)
    values, vectors = np.linalg.eigh(np.nan_to_num(divided(covariance, scale)))
    tangent = vectors * np.log(values.clip(0) + 1e-3)[:, None, :] @ vectors.transpose(0, 2, 1)
    for a, b in combinations_with_replacement(range(len(names)), 2):
        if min(b - a, len(names) + a - b) <= _NEIGHBOURS:  # an armband's last is next to its first
            columns[f"{names[a]}*{names[b]}:log_covariance"] = tangent[:, a, b]
    return columns
