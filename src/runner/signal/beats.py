"""Find heartbeats in an ECG of any number of leads.

This is Elgendi's (2013) detector: QRS complexes are where the 8-20 Hz energy, averaged over a
complex's width, stands above its average over a beat's width. The energy is that of all leads
together, each relative to its own complexes, so units and gains do not matter.
"""

from itertools import pairwise

import numpy as np

from runner.core.errors import DataError
from runner.signal.filters import butterworth
from runner.signal.resampling import fill_missing

LOWEST_RATE = 50.0

_BAND_HZ = (8.0, 20.0)
_QRS_S = 0.097
_BEAT_S = 0.611
_OFFSET = 0.08
_REFRACTORY_S = 0.22
_PACING_SPIKE_S = 0.008
_BLOCK_S = 30.0
_MARGIN_S = 2.0
_LONGEST_USUAL_RR_S = 2.0
_LEAST_CONTRAST = 16.0
"""A lead's QRS energy over its quiet level. Noise alone stays under this."""
_CLEAN_CONTRAST = 100.0
_LEAST_FAST_CONTRAST = 2.0
_LONGEST_FAST_RR_S = 0.5
_FEWEST_FAST_BEATS = 6
_LEAST_LIKENESS = 0.8
"""The usual correlation of a complex with the others. Noise comes to about 0.3."""
_LARGEST_AMPLITUDE = 2.0
_WEAKEST_BEAT = 0.05
"""Of a usual beat's energy. Wide ectopic beats have little in the band."""
_T_WAVE_S = 0.4
_T_WAVE_ENERGY = 0.35


def detect_beats(signal: np.ndarray, rate: float) -> np.ndarray:
    """The middle of each QRS complex of a (samples, leads) signal, in seconds."""
    if rate < LOWEST_RATE:
        raise DataError(
            f"An ECG needs at least {LOWEST_RATE:g} samples a second, and this has {rate:g}. "
            "Check that the signal is an ECG, and set dataset.rate if its rate was misread."
        )
    if len(signal) < 3 * _QRS_S * rate:
        return np.empty(0)
    n_blocks = int(np.ceil(len(signal) / rate / _BLOCK_S))
    edges = np.linspace(0, len(signal), n_blocks + 1).astype(int)
    energy = np.empty(len(signal), np.float32)
    for start, stop in pairwise(edges):
        first = max(0, start - round(_MARGIN_S * rate))
        block = fill_missing(signal[first : stop + round(_MARGIN_S * rate)].astype(float))
        energy[start:stop] = _joint_energy(block, rate)[start - first : stop - first]
    return _complexes(energy, rate) / rate


def remove_spikes(signal: np.ndarray, rate: float, widest_s: float) -> np.ndarray:
    """A running median, which removes a pacemaker's spikes and leaves edges where they are."""
    from scipy.ndimage import median_filter

    width = 2 * round(widest_s * rate) + 1
    # Lead by lead, since only the one-dimensional filter is fast.
    return np.stack([median_filter(lead, width, mode="nearest") for lead in signal.T]).T


def _joint_energy(signal: np.ndarray, rate: float) -> np.ndarray:
    """About 1 in a usual complex. Flat and noisy leads have little or no say."""
    from scipy.signal import sosfiltfilt

    leads = remove_spikes(signal - signal[0], rate, _PACING_SPIKE_S).T
    band = butterworth(rate, *_BAND_HZ, 3)
    padding = min(leads.shape[1] - 1, round(_BEAT_S * rate))
    energy = sosfiltfilt(band, leads, padtype="constant", padlen=padding) ** 2
    smooth = _average(energy, _QRS_S * rate)
    # Where no lead moves, the recording has a gap, which says nothing about levels.
    moving = np.diff(signal, n=2, axis=0, prepend=signal[:2]) ** 2 > 1e-18 * signal.var(axis=0)
    alive = _average(moving.any(axis=1).astype(float), _BEAT_S * rate) > 1e-6
    if not alive.any():
        return np.zeros(len(signal))
    smooth = smooth[:, alive]
    parts = np.array_split(smooth, max(1, int(alive.sum() / rate / _LONGEST_USUAL_RR_S)), axis=1)
    level = np.median([part.max(axis=1) for part in parts], axis=0)
    contrast = level / np.maximum(np.quantile(smooth, 0.25, axis=1), 1e-300)
    weights = np.where(contrast > _LEAST_CONTRAST, np.minimum(contrast, _CLEAN_CONTRAST), 0)
    if not weights.any():
        weights = np.array(
            [
                own > _LEAST_FAST_CONTRAST and _repeats_fast(lead, relative / own_level, rate)
                for own, lead, relative, own_level in zip(
                    contrast, leads, energy, level, strict=True
                )
            ],
            float,
        )
    used = weights > 0
    if not used.any():
        return np.zeros(len(signal))
    # Capped amplitudes are averaged, so that an artefact in one lead cannot outweigh the rest.
    amplitudes = np.minimum(np.sqrt(energy[used] / level[used, None]), _LARGEST_AMPLITUDE)
    return np.asarray(np.average(amplitudes, axis=0, weights=weights[used]) ** 2)


def _repeats_fast(lead: np.ndarray, energy: np.ndarray, rate: float) -> bool:
    """A fast heart leaves no quiet time to compare with, but its complexes share one shape."""
    reach = round(_REFRACTORY_S / 2 * rate)
    middles = np.rint(_complexes(energy, rate)).astype(int)
    middles = middles[(middles >= reach) & (middles < len(lead) - reach)]
    if len(middles) < _FEWEST_FAST_BEATS or np.median(np.diff(middles)) > _LONGEST_FAST_RR_S * rate:
        return False
    shapes = (lead - _average(lead, _REFRACTORY_S * rate))[
        middles[:, None] + np.arange(-reach, reach)
    ]
    others = shapes.sum(axis=0) - shapes
    sizes = np.linalg.norm(shapes, axis=1) * np.linalg.norm(others, axis=1)
    return bool(np.median((shapes * others).sum(axis=1) / (sizes + 1e-300)) > _LEAST_LIKENESS)


def _complexes(energy: np.ndarray, rate: float) -> np.ndarray:
    """Sample positions. Elgendi's offset follows the mean energy, here that of a usual beat."""
    short, long = _average(energy, _QRS_S * rate), _average(energy, _BEAT_S * rate)
    above = short > long + _OFFSET * _QRS_S / _BEAT_S
    blocks = np.flatnonzero(np.diff(above, prepend=False, append=False)).reshape(-1, 2)
    found: list[tuple[float, float]] = []
    for start, stop in blocks:
        height = float(short[start:stop].max())
        at_edge = start == 0 or stop == len(energy)
        if height < _WEAKEST_BEAT or (stop - start < 0.8 * _QRS_S * rate and not at_edge):
            continue
        middle = float(np.average(np.arange(start, stop), weights=short[start:stop]))
        since, before = ((middle - found[-1][0]) / rate, found[-1][1]) if found else (np.inf, 0.0)
        if since < _REFRACTORY_S:
            if height > before:
                found[-1] = (middle, height)
        elif since > _T_WAVE_S or height > _T_WAVE_ENERGY * min(before, 1.0):
            found.append((middle, height))
    return np.array([middle for middle, _ in found])


def _average(values: np.ndarray, width: float) -> np.ndarray:
    from scipy.ndimage import uniform_filter1d

    return np.asarray(uniform_filter1d(values, int(width) // 2 * 2 + 1, mode="constant"))
