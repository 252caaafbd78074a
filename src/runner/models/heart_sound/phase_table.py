"""The features per cardiac phase of whole recordings, as a segmenter divides them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from runner.cardiology.heart_states import whole_cycles
from runner.core.recording import Recording
from runner.digests.memo import remember
from runner.features.cardiac_phases import phase_features
from runner.models.heart_sound.segmenter import Segmenter
from runner.signal.heart_sound import BANDS_HZ, band_levels, sound_at

_RATE = 2000.0


def phase_table(segmenter: Segmenter, recordings: Sequence[Recording]) -> pd.DataFrame:
    """A row per recording, of NaN if it has no whole cycle. A name starts with its group's."""
    learned = (segmenter.weights_, segmenter.durations_)
    blind = [recording.blind() for recording in recordings]
    return remember("phase_features", _describe_all, blind, segmenter, learned)


def levels_of(recording: Recording) -> np.ndarray:
    return remember("band_levels", _levels, recording.blind())


def _describe_all(
    recordings: list[Recording], segmenter: Segmenter, _learned: object
) -> pd.DataFrame:
    """`_learned` keys the cache, to which an estimator is only its settings."""
    names = list(_describe(np.zeros((5, len(BANDS_HZ))), np.arange(5.0)[None]))
    values = np.full((len(recordings), len(names)), np.nan)
    for row, recording in zip(values, recordings, strict=True):
        if len(cycles := whole_cycles(segmenter.segment(recording))):
            row[:] = list(_describe(levels_of(recording), cycles).values())
    return pd.DataFrame(values, columns=names)


def _describe(levels: np.ndarray, cycles_s: np.ndarray) -> dict[str, float]:
    groups = phase_features(levels, cycles_s).items()
    return {f"{group}_{name}": value for group, found in groups for name, value in found.items()}


def _levels(recording: Recording) -> np.ndarray:
    sound = sound_at(recording, _RATE)
    return band_levels(sound / sound.std(), _RATE)
