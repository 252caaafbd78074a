"""Generated murmurs, laid over the cycles of a real heart sound."""

import numpy as np
from numpy.random import Generator

from runner.cardiology.heart_states import DIASTOLE, SYSTOLE
from runner.signal.sound_effects import RATE, between, filtered, unit


def with_diastolic_murmur(sound: np.ndarray, cycles_s: np.ndarray, random: Generator) -> np.ndarray:
    """The low rumble of a narrow mitral valve, which may swell again before S1, or the fading blow
    of a leaking aortic one. `cycles_s` holds rows of `whole_cycles`."""
    if random.random() < 0.3:
        shape = [0, 0.03, random.uniform(0.6, 1)], [0.5, 1, 0]
        return _with_murmur(sound, cycles_s[:, DIASTOLE:], shape, (80, 300), random)
    opens = random.uniform(0.02, 0.25)
    loudness = [0, random.uniform(0.5, 1), random.uniform(0.2, 0.8), random.uniform(0.1, 1.5)]
    shape = [opens, opens + 0.1, 0.7, 0.95], loudness
    return _with_murmur(sound, cycles_s[:, DIASTOLE:], shape, (35, 130), random)


def with_systolic_murmur(sound: np.ndarray, cycles_s: np.ndarray, random: Generator) -> np.ndarray:
    shape = [0, random.uniform(0.2, 0.8), 1], [random.uniform(0, 1), 1, random.uniform(0, 1)]
    return _with_murmur(sound, cycles_s[:, SYSTOLE : SYSTOLE + 2], shape, (50, 250), random)


def _with_murmur(
    sound: np.ndarray,
    spans_s: np.ndarray,
    shape: tuple[list[float], list[float]],
    lowest_hz: tuple[float, float],
    random: Generator,
) -> np.ndarray:
    """`shape` holds shares of a span, and the loudness at each."""
    seconds, swell = np.arange(len(sound)) / RATE, np.zeros(len(sound))
    for start, end in spans_s:
        inside = slice(*np.searchsorted(seconds, (start, end)))
        progress = (seconds[inside] - start) / (end - start)
        swell[inside] = random.lognormal(0, 0.15) * np.interp(progress, *shape)
    low = between(random, *lowest_hz)
    hiss = unit(filtered(random.normal(size=len(sound)), low, low * random.uniform(1.5, 3), 3))
    # Against the heart sounds' own peaks, above the rumble that some sensors pass.
    peak = np.percentile(np.abs(filtered(sound, 35, RATE, 3)), 98)
    return np.asarray(sound + between(random, 0.12, 0.7) * peak * swell * hiss)
