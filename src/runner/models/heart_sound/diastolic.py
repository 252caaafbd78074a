"""A check for diastolic murmurs, of which the open corpora hold too few to learn from."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runner.cardiology.heart_states import has_states, whole_cycles
from runner.core.bounds import Positive, PositiveInt
from runner.core.recording import Recording
from runner.features.cardiac_phases import diastolic_excess
from runner.models.base import fit_clone
from runner.models.heart_sound.phase_table import levels_of
from runner.models.heart_sound.segmenter import Segmenter
from runner.signal.added_murmurs import with_diastolic_murmur
from runner.signal.heart_sound import sound_at
from runner.signal.sound_effects import RATE, own_random
from runner.signal.windowing import WholeRecordings

_PIECE_S = 8.0
_FEWEST_CYCLES = 2


@dataclass(frozen=True, kw_only=True)
class DiastolicCheck:
    """A recording whose diastole is steadily louder than its systole is not `normal_class`."""

    normal_class: str = "normal"
    threshold_db: Positive = 8.0
    most_recordings: PositiveInt = 150
    """That teach its segmenter, each as it is and with a generated murmur."""
    seed: int = 0

    def segmenter_from(self, usual: Segmenter, recordings: Sequence[Recording]) -> Segmenter:
        """One that has met such murmurs. The `usual` one takes any murmur for systole."""
        # By name, so that the folds share most of their pieces in the cache.
        ranked = sorted(recordings, key=lambda recording: zlib.crc32(recording.name.encode()))
        taught = [own for r in ranked[: self.most_recordings] for own in self._pair(r, usual)]
        if not taught:
            return usual
        return fit_clone(replace(usual, use_marks=True), WholeRecordings().cut(taught)[0])

    def _pair(self, recording: Recording, usual: Segmenter) -> list[Recording]:
        marks = recording.marks
        if marks is None or not (usual.use_marks and has_states(marks)):
            marks = usual.segment(recording)
        if not len(cycles := whole_cycles(marks)):
            return []
        start_s = cycles[0, 0]
        end_s = min(start_s + _PIECE_S, cycles[-1, -1])
        sound = sound_at(recording, RATE)[round(start_s * RATE) : round(end_s * RATE)]
        if len(sound) < RATE:
            return []
        random = own_random(recording.name, self.seed)
        altered = with_diastolic_murmur(sound, cycles - start_s, random)
        moved = marks.assign(start_s=marks["start_s"] - start_s, end_s=marks["end_s"] - start_s)
        name = f"{recording.name}/murmur"
        return [
            replace(recording, marks=marks),
            Recording(recording.subject, name, altered, RATE, ("pcg",), marks=moved),
        ]

    def excess_db(self, segmenter: Segmenter, recording: Recording) -> float:
        """NaN with too few cycles to tell a murmur from a noise."""
        cycles = whole_cycles(segmenter.segment(recording))
        if len(cycles) < _FEWEST_CYCLES:
            return np.nan
        return diastolic_excess(levels_of(recording), cycles)

    def normal_among(self, classes: np.ndarray) -> np.ndarray:
        return np.array([name.casefold() == self.normal_class.casefold() for name in classes])

    def overrule(self, proba: np.ndarray, classes: np.ndarray, excess_db: np.ndarray) -> np.ndarray:
        """Where a murmur is heard, the normal class's share goes to the others in proportion."""
        normal, heard = self.normal_among(classes), excess_db >= self.threshold_db
        if normal.sum() != 1 or normal.all():
            return proba
        # Below an even share, so that it cannot win, and the lower the louder the murmur is.
        most = 0.5 / len(classes) * self.threshold_db / excess_db[heard, None]
        kept, others = np.minimum(proba[heard][:, normal], most), (proba[heard] + 1e-12) * ~normal
        proba = proba.copy()
        proba[heard] = kept * normal + (1 - kept) * others / others.sum(axis=1, keepdims=True)
        return proba
