"""What other electrodes and machines do to a training ECG. Sizes are shares of a lead's range."""

import numpy as np

_NOISES = (  # band in Hz, share of recordings that have it, and least and largest size
    ((5.0, 120.0), 0.9, (0.001, 0.04)),  # muscles and the amplifier
    ((0.7, 8.0), 0.5, (0.002, 0.03)),  # moving electrodes
    ((0.05, 0.6), 0.6, (0.01, 0.2)),  # breathing
    ((49.0, 61.0), 0.15, (0.002, 0.1)),  # mains
)
_MONITOR_SHARE = 0.3


def disturbed(signal: np.ndarray, rate: float, rng: np.random.Generator) -> np.ndarray:
    """With noise of several kinds, and sometimes through a monitor's narrow band."""
    from scipy.ndimage import gaussian_filter1d

    for band, share, (least, largest) in _NOISES:
        if rng.random() < share:
            size = np.exp(rng.uniform(np.log(least), np.log(largest)))
            signal = signal + size * _band_noise(signal.shape, rate, band, rng)
    if rng.random() < _MONITOR_SHARE:
        signal = gaussian_filter1d(signal, rng.uniform(0.002, 0.005) * rate, axis=0)
    return signal


def fibrillation_waves(shape: tuple[int, ...], rate: float, rng: np.random.Generator) -> np.ndarray:
    """Two sources of fast, uneven atrial waves, seen by each lead in its own mix."""
    lowest = rng.uniform(3.5, 7)
    sources = _band_noise((shape[0], 2), rate, (lowest, lowest + rng.uniform(1.5, 5)), rng)
    return np.asarray(sources @ rng.normal(0, rng.uniform(0, 0.025), (2, shape[1])))


def _band_noise(
    shape: tuple[int, ...], rate: float, band: tuple[float, float], rng: np.random.Generator
) -> np.ndarray:
    """Of a spread near 1, which differs from lead to lead."""
    length = 2 ** int(np.ceil(np.log2(shape[0])))
    hz = np.fft.rfftfreq(length, 1 / rate)
    inside = (hz >= band[0]) & (hz <= band[1])
    spectrum = np.zeros((len(hz), shape[1]), complex)
    spectrum[inside] = rng.normal(size=(inside.sum(), shape[1], 2)) @ [1, 1j]
    noise = np.fft.irfft(spectrum, length, axis=0)[: shape[0]]
    return np.asarray(
        noise / np.maximum(noise.std(axis=0), 1e-300) * rng.lognormal(0, 0.4, shape[1])
    )
