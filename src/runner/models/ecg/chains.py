"""A beat's HMM: six wave models, one after another."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from runner.models.ecg.hmm.left_right import Backend, LeftRight, Sequences, ranges
from runner.models.ecg.strips import Strip

WAVES = ("base1", "p", "base2", "qrs", "t", "base3")
"""Marker i is where wave i gives way to wave i + 1."""
BASE1, P, BASE2, QRS, T, BASE3 = range(len(WAVES))

_LIMITS_S = {QRS: (-0.16, 0.03), T: (0.0, 0.17), BASE3: (0.16, np.inf)}
"""When a wave may begin, from the detected middle of the QRS complex."""


@dataclass(frozen=True, eq=False)
class Chain:
    waves: tuple[LeftRight, ...]
    no_p_share: float
    """The chance of the skip from Base1 to Base2, which a beat without a P wave takes."""

    @property
    def sizes(self) -> list[int]:
        return [len(wave) for wave in self.waves]

    def joined(self) -> LeftRight:
        """One model, in which each wave's exit leads into the next wave."""
        return _joined(self)


@lru_cache(maxsize=256)  # kept outside the chain, so that it is not saved with it
def _joined(chain: Chain) -> LeftRight:
    firsts = first_states(chain.sizes)
    return LeftRight(
        np.concatenate([wave.means for wave in chain.waves]),
        np.concatenate([wave.covariances for wave in chain.waves]),
        np.concatenate([wave.stay for wave in chain.waves]),
        skip_from=int(firsts[P]) - 1,
        skip_to=int(firsts[BASE2]),
        skip_share=chain.no_p_share,
    )


def first_states(sizes: Sequence[int]) -> np.ndarray:
    """Each wave's first state, and then the number of states."""
    return np.concatenate([[0], np.cumsum(sizes)])


@dataclass(frozen=True, eq=False)
class Beats:
    """Single-lead beats, with their frames laid end to end."""

    frames: np.ndarray
    lengths: np.ndarray
    anchor: np.ndarray
    """Counted from the beat's first frame."""
    cut_start: np.ndarray
    cut_end: np.ndarray

    @classmethod
    def of(cls, strip: Strip, lead: int, chosen: np.ndarray) -> "Beats":
        first = strip.first[chosen]
        lengths = strip.stop[chosen] - first
        return cls(
            strip.frames[lead, ranges(first, lengths)],
            lengths,
            strip.anchor[chosen] - first,
            strip.cut_start[chosen],
            strip.cut_end[chosen],
        )

    @classmethod
    def join(cls, parts: Sequence["Beats"]) -> "Beats":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @property
    def starts(self) -> np.ndarray:
        return np.asarray(np.cumsum(self.lengths) - self.lengths)

    def sequences(self, sizes: Sequence[int], frame_rate: float) -> Sequences:
        """The beats as a chain sees them: with the QRS complex where it was detected, and, unless
        cut short, running from Base1 to Base3."""
        firsts, starts = first_states(sizes), self.starts
        position = ranges(np.zeros_like(starts), self.lengths)
        seconds = (position - self.anchor.repeat(self.lengths)) / frame_rate
        lowest, highest = np.zeros_like(position), np.full_like(position, firsts[-1] - 1)
        for wave, (earliest, latest) in _LIMITS_S.items():
            np.minimum(highest, firsts[wave] - 1, out=highest, where=seconds < earliest)
            np.maximum(lowest, firsts[wave], out=lowest, where=seconds > latest)
        highest[starts[~self.cut_start]] = 0
        lowest[(starts + self.lengths - 1)[~self.cut_end]] = firsts[-1] - 1
        # Where frames are too few for the states, ask no more than the fastest path can reach.
        clock = position + np.arange(len(starts)).repeat(self.lengths) * (
            position.max() + firsts[-1]
        )
        lowest = np.minimum(lowest, np.minimum.accumulate(highest - clock) + clock)
        return Sequences(
            self.frames.astype(float),
            self.lengths,
            lowest.astype(np.int16),
            highest.astype(np.int16),
        )


def segment(chains: Sequence[Chain], sequences: Sequences, backend: Backend) -> np.ndarray:
    """Each beat's markers under its most likely chain, in frames from the beat's first, as
    (beats, 5). NaN for a skipped P wave, and for a boundary beyond the edge."""
    models = [chain.joined() for chain in chains]
    chosen = np.zeros(len(sequences.lengths), int)
    if len(models) > 1:
        chosen = backend.ranking_scores(models, sequences).argmax(axis=1)
    wave_of_state = np.repeat(np.arange(len(WAVES)), chains[0].sizes)
    markers = np.full((len(chosen), len(WAVES) - 1), np.nan)
    for chain in np.unique(chosen):
        beats = np.flatnonzero(chosen == chain)
        own = sequences.take(beats)
        waves = wave_of_state[backend.viterbi(models[chain], own)]
        steps = np.flatnonzero(np.diff(waves) == 1) + 1
        beat = np.searchsorted(own.bounds, steps, side="right") - 1
        frame = steps - own.bounds[beat]
        markers[beats[beat[frame > 0]], waves[steps[frame > 0]] - 1] = frame[frame > 0]
    return markers
