"""A hidden semi-Markov decoder: the chance that a run ends depends on how long it has lasted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.core.bounds import Positive
from runner.core.lengths import Length
from runner.models.decoding.decoder import Decoder
from runner.utilities.arrays import runs


@dataclass(eq=False, repr=False, kw_only=True)
class HsmmDecoder(Decoder):
    """A hidden semi-Markov decoder, which also learns how long each class lasts."""

    max_duration: Length = 120
    """In frames, or a duration. Beyond it, a run's chance of ending stays the same."""
    shrinkage: Positive = 2.0
    """How many endings' worth of evidence pull each chance toward the plain HMM's."""

    def fit_dynamics(self, sequences: list[np.ndarray]) -> None:
        super().fit_dynamics(sequences)
        n, longest = (
            len(self.classes_),
            max(2, self.frames_in(self.max_duration, "decoder.max_duration")),
        )
        at_risk, endings = np.zeros((2, n, longest))
        for codes in sequences:
            for start, stop in zip(*runs(codes), strict=True):
                if codes[start] < 0:
                    continue
                # A run cut short by a gap shows only that it lasted at least so long.
                ended = stop < len(codes) and codes[stop] >= 0
                ages = np.minimum(np.arange(stop - start - (not ended)), longest - 1)
                at_risk[codes[start]] += np.bincount(ages, minlength=longest)
                endings[codes[start], min(stop - start, longest) - 1] += ended
        # Ages share an estimate in bins that grow by half, since long runs are few.
        bins = np.log(np.arange(1, longest + 1)) // np.log(1.5)
        same_bin = np.equal.outer(bins, bins)
        plain = np.clip(1 - np.diag(self.transitions_), 1e-9, None)[:, None]
        hazards = (endings @ same_bin + self.shrinkage) / (
            at_risk @ same_bin + self.shrinkage / plain
        )
        self.hazards_ = np.clip(hazards, 1e-9, 1 - 1e-9)

    def path(self, emissions: np.ndarray, lengths: list[int]) -> np.ndarray:
        from runner.models.decoding.hsmm_viterbi import viterbi

        switches = self.transitions_ * (1 - np.eye(len(self.start_)))
        with np.errstate(divide="ignore"):
            log_switches = np.log(
                switches / np.maximum(switches.sum(axis=1, keepdims=True), 1e-300)
            )
        model = np.log(self.start_), log_switches, np.log(self.hazards_), np.log1p(-self.hazards_)
        parts = np.split(np.ascontiguousarray(emissions), np.cumsum(lengths)[:-1])
        return np.concatenate([viterbi(frames, *model) for frames in parts])

    def tables(self) -> dict[str, pd.DataFrame]:
        lasting = np.cumprod(1 - self.hazards_, axis=1)
        medians = pd.DataFrame(
            {"class": self.classes_, "median_frames": (lasting > 0.5).sum(axis=1) + 1}
        )
        return super().tables() | {"durations": medians}

    def caveats(self) -> list[str]:
        scripts = (
            "Where all follow one script, learned durations memorize it and inflate the score."
        )
        return [scripts, *super().caveats()]
