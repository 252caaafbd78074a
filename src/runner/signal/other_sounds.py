"""Generated sounds that hold no heart."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from runner.signal.sound_effects import (
    RATE,
    between,
    coloured_noise,
    in_a_room,
    through_a_sensor,
    unit,
)


def other_sound(duration_s: float, random: Generator, kind: str | None = None) -> np.ndarray:
    """One of `KINDS`, at times with a second one behind it, as some sensor would hear it."""
    seconds, names = np.arange(round(duration_s * RATE)) / RATE, list(KINDS)
    sound = unit(KINDS[kind or names[random.integers(len(names))]](seconds, random))
    if random.random() < 0.3:
        behind = KINDS[names[random.integers(len(names))]](seconds, random)
        sound = sound + between(random, 0.05, 1) * unit(behind)
    if random.random() < 0.3:
        sound = in_a_room(sound, random)
    return through_a_sensor(sound, random, loudest_noise=1.0)


def _speech(seconds: np.ndarray, random: Generator) -> np.ndarray:
    """Voiced syllables with a gliding pitch and first formant. Slow ones are song, or crying."""
    pace_s = between(random, 0.12, 0.3) if random.random() < 0.8 else between(random, 0.3, 1)
    loudness = _bursts(seconds, random, pace_s, between(random, 0.02, 0.3))
    pitch = between(random, 80, 420) * np.exp(0.12 * _wander(seconds, random, 1.5 * pace_s))
    formant = 480 * np.exp(0.35 * _wander(seconds, random, pace_s))
    phase, voice = 2 * np.pi * np.cumsum(pitch) / RATE, np.zeros(len(seconds))
    for k in range(1, int(RATE / 2 / pitch.min()) + 1):
        resonance = 1 / np.hypot(1 - (k * pitch / formant) ** 2, 0.25)
        voice += (k * pitch < RATE / 2) * resonance / k * np.sin(k * phase)
    breath = between(random, 0.02, 0.5) * coloured_noise(len(seconds), random)
    return np.asarray(loudness * (unit(voice) + breath))


def _hum(seconds: np.ndarray, random: Generator) -> np.ndarray:
    """Mains, a motor or a whistle: steady, throbbing, or switched on and off as an alarm is."""
    pitch = random.choice([50, 60, between(random, 25, 200), between(random, 100, 950)])
    glide = np.exp(random.choice([0, 0, 0.02, 0.2]) * _wander(seconds, random, 0.7))
    tone = _tone(np.cumsum(glide) / RATE, pitch, random.uniform(0.5, 4), random)
    swing = np.sin(2 * np.pi * between(random, 0.4, 8) * seconds)
    shapes = 1, 1 + random.uniform(0, 1) * swing, swing > random.uniform(-0.5, 0.9)
    return np.asarray(tone * shapes[random.integers(3)])


def _music(seconds: np.ndarray, random: Generator) -> np.ndarray:
    """Up to three voices on one beat, and often drums."""
    beat_s, sound = between(random, 0.3, 1), np.zeros(len(seconds))
    for _ in range(random.integers(1, 4)):
        note, since = np.divmod(seconds + random.uniform(0, 4), beat_s * random.choice([0.5, 1, 2]))
        index, count = note.astype(int), int(note[-1]) + 1
        pitches = between(random, 50, 500) * 2 ** (random.integers(0, 12, count) / 12)
        loudness = (random.random(count) < 0.85) * random.lognormal(0, 0.3, count)
        fading = np.exp(-since / between(random, 0.08, 2)) * np.minimum(since / 0.01, 1)
        tone = _tone(since, pitches[index], random.uniform(0.7, 3), random)
        sound += between(random, 0.3, 1) * unit(loudness[index] * fading * tone)
    if random.random() < 0.5:
        beat, since = np.divmod(seconds, beat_s)
        kick = np.sin(2 * np.pi * between(random, 45, 100) * since)
        drum = np.where(beat % 2, random.normal(size=len(seconds)), kick) * np.exp(-since / 0.07)
        sound += between(random, 0.2, 1.5) * unit(drum)
    return sound


def _rubbing(seconds: np.ndarray, random: Generator) -> np.ndarray:
    """Cloth or fingers on the sensor: rough bursts of noise."""
    strokes = _bursts(seconds, random, between(random, 0.08, 1), between(random, 0.03, 1))
    rough = np.exp(random.uniform(0, 1.2) * _wander(seconds, random, between(random, 0.005, 0.08)))
    return np.asarray(strokes * rough * coloured_noise(len(seconds), random))


def _knocks(seconds: np.ndarray, random: Generator) -> np.ndarray:
    """Dull knocks at random moments, or the bright and even ticks of a clock."""
    from scipy.signal import fftconvolve

    even = random.random() < 0.25
    gaps = between(random, 0.15, 1.5) * (np.ones(200) if even else random.exponential(size=200))
    moments = np.cumsum(gaps) - random.uniform(0, gaps[0])
    hits, moments = np.zeros(len(seconds)), moments[moments < seconds[-1]]
    hits[(moments * RATE).astype(int)] = random.lognormal(0, 0.1 if even else 0.8, len(moments))
    since = seconds[: round(0.4 * RATE)]
    ring = np.sin(2 * np.pi * between(random, 300 if even else 25, 900) * since)
    ring += between(random, 0.05, 2) * coloured_noise(len(since), random) * (not even)
    return np.asarray(fftconvolve(hits, ring * np.exp(-since / between(random, 0.004, 0.08))))[
        : len(seconds)
    ]


def _breath(seconds: np.ndarray, random: Generator) -> np.ndarray:
    """Noise that swells and fades: breathing, wind or traffic."""
    swell = _wander(seconds, random, between(random, 0.15, 2))
    if random.random() < 0.5:
        swell = 0.3 * swell + np.sin(2 * np.pi * (seconds / between(random, 1, 4) + swell[0]))
    return np.asarray(
        np.exp(random.uniform(0.3, 1.5) * swell) * coloured_noise(len(seconds), random)
    )


def _silence(seconds: np.ndarray, random: Generator) -> np.ndarray:
    """The steady noise of a room or an amplifier, at times in a converter's last bit."""
    noise = coloured_noise(len(seconds), random)
    return np.round(noise * between(random, 0.2, 1)) if random.random() < 0.2 else noise


KINDS: dict[str, Callable[[np.ndarray, Generator], np.ndarray]] = {
    "speech": _speech,
    "hum": _hum,
    "music": _music,
    "rubbing": _rubbing,
    "knocks": _knocks,
    "breath": _breath,
    "silence": _silence,
}


def _tone(
    seconds: np.ndarray, pitch: np.ndarray | float, dullness: float, random: Generator
) -> np.ndarray:
    partials = (
        (k * pitch < RATE / 2) * random.uniform(0.3, 1) / k**dullness
        * np.sin(2 * np.pi * k * pitch * seconds)
        for k in range(1, 7)
    )  # fmt: skip
    return np.asarray(sum(partials))


def _bursts(seconds: np.ndarray, random: Generator, length_s: float, gap_s: float) -> np.ndarray:
    """An envelope of swells with about these lengths and gaps."""
    count = int(3 * seconds[-1] / (length_s + gap_s)) + 4
    lengths, gaps = length_s * random.lognormal(0, 0.4, count), random.lognormal(0, 1, count)
    starts = np.cumsum(np.append(-random.uniform(0, length_s), lengths + gap_s * gaps))[:-1]
    burst = np.searchsorted(starts, seconds, side="right") - 1
    swell = np.sin(np.pi * np.minimum((seconds - starts[burst]) / lengths[burst], 1))
    return np.asarray(random.lognormal(0, 0.5, count)[burst] * swell ** random.uniform(0.3, 1.5))


def _wander(seconds: np.ndarray, random: Generator, step_s: float) -> np.ndarray:
    knots = np.arange(0, seconds[-1] + 2 * step_s, step_s)
    return np.asarray(np.interp(seconds, knots, random.normal(size=len(knots))))
