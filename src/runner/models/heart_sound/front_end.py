"""From recordings to cardiac cycles."""

from collections.abc import Sequence

import numpy as np

from runner.cardiology.heart_states import whole_cycles
from runner.core.recording import Recording
from runner.digests.memo import remember
from runner.models.heart_sound.cycles import Cycles
from runner.models.heart_sound.segmenter import Segmenter
from runner.models.heart_sound.tconv_design import CYCLE_SAMPLES
from runner.signal.heart_sound import RATE, clean_sound

NO_CYCLE = "no_cycle"
"""The `flag` of a recording that was answered although no whole cycle was found in it."""
_STAND_IN_SAMPLES = 1000


def cut_cycles(
    segmenter: Segmenter, recordings: Sequence[Recording], most: int | None = None
) -> tuple[Cycles, np.ndarray]:
    """Each recording's cycles, from S1 to S1; at most `most` of them, evenly spread.

    Also says per recording whether any was found. If not, one-second pieces stand in.
    """
    pieces, owners, found = [], [], []
    for index, recording in enumerate(recordings):
        # The network's own filters reach 500 Hz, so the segmenter's 400 Hz limit does not apply.
        sound = remember("heart_sounds", clean_sound, recording.blind(), RATE / 2)
        spans = (whole_cycles(segmenter.segment(recording))[:, [0, -1]] * RATE).round().astype(int)
        found.append(len(spans) > 0)
        if not len(spans):
            starts = np.arange(0, len(sound), _STAND_IN_SAMPLES)
            spans = np.column_stack([starts, starts + _STAND_IN_SAMPLES])
        if most is not None and len(spans) > most:
            spans = spans[np.linspace(0, len(spans) - 1, most).round().astype(int)]
        pieces += [sound[start:end][:CYCLE_SAMPLES] for start, end in spans]
        owners += [index] * len(spans)
    lengths = np.array([len(piece) for piece in pieces])
    return Cycles(np.concatenate(pieces), lengths, np.array(owners)), np.array(found)


def cycle_flags(found: np.ndarray) -> np.ndarray:
    return np.where(found, "", NO_CYCLE).astype(object)
