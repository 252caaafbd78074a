"""What tells a few seconds of heart sound from other sound, whatever the sensor and the disease."""

import numpy as np

from runner.signal.heart_sound import LEVEL_HOP_S, band_levels
from runner.signal.spectrogram import decibels, power_spectrogram
from runner.utilities.arrays import percentiles

_GROUPS = (slice(0, 2), slice(2, 4), slice(4, 7), slice(7, 11))
"""Of `BANDS_HZ`: up to 60, 125, 280 and 740 Hz."""
_SHORT_LAGS = (2, 5, 9, 14)
_SHORTEST_CYCLE, _LONGEST_CYCLE = round(0.27 / LEVEL_HOP_S), round(2 / LEVEL_HOP_S)
_MODULATION_HZ = (0, 0.8, 2.2, 4.5, 8, 14, 25)
_FLOOR_DB = 60
"""Below the loudest band. Deeper down, a level tells only of the sensor's filter."""


def heartbeat_features(sound: np.ndarray, rate: float) -> np.ndarray:
    """Of at least a second of sound. None depends on the gain.

    A heart gives short, low, pitchless thumps that come again alike. Each of these alone also
    holds for other sounds: music is regular, and a knock is short and low.
    """
    sound = sound / (sound.std() or 1)
    levels = band_levels(sound, rate).astype(float)
    power = 10 ** (np.maximum(levels, percentiles(levels, 95).max() - _FLOOR_DB) / 10)
    groups = np.column_stack([power[:, bands].mean(axis=1) for bands in _GROUPS])
    # Each band over its own quiet level, so that the bands in which something happens count most.
    lifted = (power / percentiles(power, 30))[:, :7].mean(axis=1)
    tracks = np.column_stack([groups, power.sum(axis=1), lifted])
    loud = percentiles(groups, 95)
    parts = decibels(loud / loud.max()), _pulses(tracks), _repeats(power), _pitch(sound, rate)
    return np.concatenate(parts).astype(np.float32)


def _pulses(power: np.ndarray) -> np.ndarray:
    """Per column: how far its peaks stand out, how long they last and how regularly they come."""
    low, median, high, top = percentiles(decibels(power), (10, 50, 90, 99))
    # Clipped, so that one knock does not hide the beats.
    z = _standardized(np.minimum(power, percentiles(power, 96)) ** 0.35)
    correlation = _autocorrelation(z)
    cycles = correlation[_SHORTEST_CYCLE:]
    best = cycles[:, -2:].sum(axis=1).argmax()
    trough = correlation[: _SHORTEST_CYCLE + best].min(axis=0)
    spectrum = np.cumsum(np.abs(np.fft.rfft(z, 1024, axis=0)) ** 2, axis=0)
    edges = np.searchsorted(np.fft.rfftfreq(1024, LEVEL_HOP_S), _MODULATION_HZ)
    rise = np.diff(z, axis=0)
    # The peaks and the floor of each 0.8 s stay alike in a heart, even an irregular one.
    spans = np.lib.stride_tricks.sliding_window_view(decibels(power), 80, axis=0)[::10]
    peaks, floors = spans.max(axis=2), spans.mean(axis=2)
    rows = [
        *(median - low, high - median, top - high, (z**3).mean(axis=0)),
        *(peaks.std(axis=0), floors.std(axis=0), (peaks - floors).min(axis=0)),
        *correlation[list(_SHORT_LAGS)],
        *(cycles[best], cycles[best] - trough, cycles.max(axis=0)),
        *np.diff(spectrum[edges], axis=0) / (spectrum[-1] + 1e-9),
        (_standardized(rise) ** 3).mean(axis=0),
        (z * z[:, -1:]).mean(axis=0),
    ]
    return np.append(rows, (_SHORTEST_CYCLE + best) * LEVEL_HOP_S)


def _repeats(power: np.ndarray) -> np.ndarray:
    """Whether the loud moments share one timbre, and whether all bands repeat at one lag."""
    total = power.sum(axis=1)
    loud = decibels(power[total >= percentiles(total, 85)])
    timbre = loud - loud.mean(axis=1, keepdims=True)
    correlation = _autocorrelation(_standardized(power[:, :8] ** 0.25)).mean(axis=1)
    spread = timbre.std(axis=0)
    return np.array([spread[:5].mean(), spread[5:].mean(), correlation[_SHORTEST_CYCLE:].max()])


def _pitch(sound: np.ndarray, rate: float) -> np.ndarray:
    """How far the spectrum is made of lines, as in a voice or a note: when loud, and throughout."""
    from scipy.ndimage import uniform_filter1d

    found = []
    for window_s, smoothing in ((0.064, 7), (0.256, 13)):
        power, hz = power_spectrogram(sound, rate, window_s, window_s / 2)
        heard = slice(np.searchsorted(hz, 20, "right"), np.searchsorted(hz, 900))
        power, hz = power[:, heard], hz[heard]
        power = power + 1e-6 * power.max() + 1e-12
        total = power.sum(axis=1)
        loud = power[total >= percentiles(total, 70)]
        for spectra in (loud, power.mean(axis=0, keepdims=True)):
            lines = spectra / uniform_filter1d(spectra, smoothing, mode="nearest")
            shares = spectra / spectra.sum(axis=1, keepdims=True)
            thirds = [part.mean(axis=1) for part in np.array_split(np.log(lines), 3, 1)]
            each = np.column_stack([(lines * shares).sum(axis=1), shares.max(axis=1), *thirds])
            found += [*percentiles(each, 50)]
        centres = np.log(loud @ hz / loud.sum(axis=1))
        found += [percentiles(centres, 50), centres.std()]
    return np.array(found)


def _standardized(values: np.ndarray) -> np.ndarray:
    return np.asarray((values - values.mean(axis=0)) / (values.std(axis=0) + 1e-9))


def _autocorrelation(z: np.ndarray) -> np.ndarray:
    """Per column, up to the longest cycle that fits. Each lag is a mean over its own overlap."""
    lags = np.arange(min(_LONGEST_CYCLE, round(0.6 * len(z))))
    size = 2 ** int(np.ceil(np.log2(len(z) + len(lags))))
    sums = np.fft.irfft(np.abs(np.fft.rfft(z, size, axis=0)) ** 2, size, axis=0)
    return np.asarray(sums[lags] / (len(z) - lags)[:, None])
