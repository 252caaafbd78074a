"""Rooms, sensors and noise for generated sound, each drawn at random."""

import zlib

import numpy as np
from numpy.random import Generator

RATE = 2000.0
"""All generated sound has this rate. Only what lies below half of it is modelled."""


def through_a_sensor(sound: np.ndarray, random: Generator, loudest_noise: float) -> np.ndarray:
    """With a sensor's colour and noise, the latter up to this share of the sound's strength.

    A stethoscope passes the lowest sounds, and a phone cuts them off at up to 200 Hz.
    """
    sound = unit(sound)
    if random.random() < 0.15:
        sound = np.clip(sound, *np.array([-1, 1]) * between(random, 1, 5))
    low, high = between(random, 15, 200), between(random, 120, 3000)
    sound = unit(filtered(sound, low, max(high, 1.5 * low), int(random.integers(1, 4))))
    noise = between(random, 0.003, loudest_noise) * coloured_noise(len(sound), random)
    if random.random() < 0.15:
        mains = np.sin(2 * np.pi * random.choice([50, 60]) * np.arange(len(sound)) / RATE)
        noise += between(random, 0.01, loudest_noise) * mains
    return np.asarray(sound + noise)


def in_a_room(sound: np.ndarray, random: Generator) -> np.ndarray:
    from scipy.signal import fftconvolve

    since = np.arange(round(0.5 * RATE)) / RATE
    echoes = random.normal(size=len(since)) * np.exp(-since / between(random, 0.02, 0.15))
    return np.asarray(sound + unit(fftconvolve(sound, echoes)[: len(sound)]))


def filtered(sound: np.ndarray, low_hz: float, high_hz: float, order: float) -> np.ndarray:
    """Under the gain of a Butterworth band-pass, without its delay."""
    hz = np.fft.rfftfreq(len(sound), 1 / RATE) + 1e-3
    gain = ((1 + (low_hz / hz) ** (2 * order)) * (1 + (hz / high_hz) ** (2 * order))) ** -0.5
    return np.fft.irfft(np.fft.rfft(sound) * gain, len(sound))


def coloured_noise(size: int, random: Generator) -> np.ndarray:
    low = between(random, 5, 200)
    high = low * between(random, 1, 60)
    return unit(filtered(random.normal(size=size), low, high, random.uniform(0.5, 2.5)))


def own_random(name: str, seed: int) -> Generator:
    """Draws for one recording that do not depend on which others share its fold."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def between(random: Generator, low: float, high: float) -> float:
    """Evenly on a log scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def unit(sound: np.ndarray) -> np.ndarray:
    return np.asarray(sound / (sound.std() or 1))
