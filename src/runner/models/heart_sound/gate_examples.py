"""The pieces of sound that the quality gate learns from and judges, as rows of features."""

import numpy as np
from numpy.random import Generator

from runner.cardiology.heart_states import has_states, whole_cycles
from runner.core.recording import Recording
from runner.features.heartbeat import heartbeat_features
from runner.signal.added_murmurs import with_diastolic_murmur, with_systolic_murmur
from runner.signal.heart_sound import sound_at
from runner.signal.other_sounds import KINDS, other_sound
from runner.signal.resampling import resample_waveform
from runner.signal.sound_effects import RATE, own_random, through_a_sensor

PIECE_S, SHORTEST_S = 5.0, 1.0
_MOST_PIECES = 24
_LEAST_STRETCH_S = 2.5
_ALTERED_COPIES = 3


def heard_pieces(recording: Recording) -> list[np.ndarray]:
    """Pieces spread evenly over the recording. Those without any sound are left out."""
    sound, size = sound_at(recording, RATE), round(PIECE_S * RATE)
    count = min(int(np.ceil(len(sound) / size)), _MOST_PIECES)
    starts = np.linspace(0, max(len(sound) - size, 0), count).astype(int)
    pieces = [sound[start : start + size] for start in starts]
    return [heartbeat_features(piece, RATE) for piece in pieces if _sounds(piece)]


def generated_pieces(count: int, seed: int) -> np.ndarray:
    random, kinds = np.random.default_rng(seed), list(KINDS)
    sounds = (other_sound(_length_s(random), random, kinds[i % len(kinds)]) for i in range(count))
    return np.array([heartbeat_features(sound, RATE) for sound in sounds])


def training_pieces(
    recording: Recording, by_marks: bool, seed: int
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Pieces with a heart, as it is and altered; and pieces that the marks pass over as noise.

    Unless `by_marks`, a recording without any counts as a heart throughout.
    """
    random = own_random(recording.name, seed)
    sound = sound_at(recording, RATE)
    marked, unmarked = _stretches(recording, by_marks)
    marks = recording.marks
    cycles = whole_cycles(marks) if marks is not None and has_states(marks) else np.empty((0, 5))
    hearts, noise = [], []
    for copy in range(1 + _ALTERED_COPIES if len(marked) else 0):
        start_s, piece = _draw(sound, marked, random)
        if _sounds(piece):
            hearts.append(_altered(piece, cycles - start_s, random) if copy else piece)
    if len(unmarked) and _sounds(piece := _draw(sound, unmarked, random)[1]):
        noise.append(piece)
    return [heartbeat_features(p, RATE) for p in hearts], [
        heartbeat_features(p, RATE) for p in noise
    ]


def _stretches(recording: Recording, by_marks: bool) -> tuple[np.ndarray, np.ndarray]:
    """The stretches that have state marks and those that lack them, as rows of start and end."""
    marks, whole = recording.marks, np.array([[0, recording.duration_s]])
    if marks is None or not has_states(marks):
        return (whole[:0], whole) if by_marks else (whole, whole[:0])
    ends = np.append(0, marks["end_s"].to_numpy(float))
    starts = np.append(marks["start_s"].to_numpy(float), recording.duration_s)
    gaps = np.column_stack([ends, starts])[starts - ends > 0.5]
    between = np.concatenate([[0], gaps.ravel(), [recording.duration_s]]).reshape(-1, 2)
    least_s = min(_LEAST_STRETCH_S, 0.8 * recording.duration_s)
    return between[np.diff(between)[:, 0] >= least_s], gaps[np.diff(gaps)[:, 0] >= least_s]


def _draw(sound: np.ndarray, stretches: np.ndarray, random: Generator) -> tuple[float, np.ndarray]:
    lengths = np.diff(stretches)[:, 0]
    first, last = random.choice(stretches, p=lengths / lengths.sum())
    length_s = min(_length_s(random), last - first)
    start_s = random.uniform(first, max(first, last - length_s))
    return start_s, sound[round(start_s * RATE) : round((start_s + length_s) * RATE)]


def _altered(sound: np.ndarray, cycles_s: np.ndarray, random: Generator) -> np.ndarray:
    """Another heart through another sensor. A loud murmur must never pass for noise."""
    if len(cycles_s) and random.random() < 0.3:
        add = with_diastolic_murmur if random.random() < 0.5 else with_systolic_murmur
        sound = add(sound, cycles_s, random)
    slowed = resample_waveform(sound, 10, int(random.integers(8, 14)))
    long_enough = len(slowed) >= SHORTEST_S * RATE
    return through_a_sensor(slowed if long_enough else sound, random, loudest_noise=0.5)


def _length_s(random: Generator) -> float:
    """Mostly a whole piece. Short ones teach it short recordings."""
    return min(PIECE_S, random.uniform(1.5, 2 * PIECE_S))


def _sounds(piece: np.ndarray) -> bool:
    return len(piece) >= SHORTEST_S * RATE and bool(np.ptp(piece) > 0)
