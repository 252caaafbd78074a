"""The hidden Markov decoder of Kuebert et al. (2021), whole or with a fixed lag."""

import copy
import math
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from runner.core.carried import along_sequences
from runner.core.lengths import LengthOrZero
from runner.core.look_ahead import LookAhead, Timing, reads_ahead
from runner.models.decoding.decoder import WHOLE_SEQUENCE, Decoder

OFFLINE = WHOLE_SEQUENCE.sentence


@dataclass(eq=False, repr=False, kw_only=True)
class HmmDecoder(Decoder):
    """A hidden Markov decoder, which finds the likeliest labels of each whole sequence.

    The p_ columns are calibrated from forward-backward posteriors.
    """

    def path(self, emissions: np.ndarray, lengths: list[int]) -> np.ndarray:
        return np.asarray(self._chain().predict(emissions, lengths))

    def smoothed(self, proba: np.ndarray, lengths: list[int]) -> np.ndarray:
        return np.asarray(self._chain().predict_proba(self.emissions(proba), lengths))

    def _chain(self) -> Any:
        chain = _given_emissions()(len(self.start_))
        chain.startprob_, chain.transmat_ = self.start_, self.transitions_
        return chain


@cache
def _given_emissions() -> type:
    from hmmlearn.base import BaseHMM

    class GivenEmissions(BaseHMM):
        def _compute_log_likelihood(self, X: np.ndarray) -> np.ndarray:
            return X

    return GivenEmissions


@dataclass(eq=False, repr=False, kw_only=True)
class OnlineHmmDecoder(Decoder):
    """A hidden Markov decoder that labels each frame after a fixed lag, as a device would."""

    decodes_online: ClassVar[bool] = True
    lag: LengthOrZero = 5
    """A frame is labelled once this many more have been seen, or after this duration."""

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        lag = self.lag
        if hasattr(self, "step_s_") and not math.isnan(timing.step_s):
            lag = self.frames_in(lag, "decoder.lag")  # a duration is rounded to whole frames
        return reads_ahead("the decoder", timing.of_windows(lag))

    def look_back(self) -> int:
        return 0  # it carries its state

    def stream(self) -> "FixedLagViterbi":
        """For live use: push `emissions(proba)` frame by frame."""
        return FixedLagViterbi(
            self.start_, self.transitions_, self.frames_in(self.lag, "decoder.lag")
        )

    def path(self, emissions: np.ndarray, lengths: list[int]) -> np.ndarray:
        return along_sequences(self, emissions, lengths, self._advance)

    def _advance(
        self, frames: np.ndarray, before: "FixedLagViterbi | None"
    ) -> tuple[np.ndarray, "FixedLagViterbi"]:
        viterbi = self.stream() if before is None else copy.copy(before)
        codes = [code for frame in frames for code in viterbi.push(frame)] + viterbi.finish()
        return np.array(codes[len(codes) - len(frames) :], int), viterbi


class FixedLagViterbi:
    """Holds only the last `lag` steps of the best path into each class.

    Its arrays are replaced and never changed, so that a shallow copy can go on alone.
    """

    def __init__(self, start: np.ndarray, transitions: np.ndarray, lag: int) -> None:
        self._lag = lag
        self._states = np.arange(len(start))
        # Reversed, so that argmax breaks ties toward the last class, as hmmlearn does.
        self._log_transitions = np.log(transitions)[::-1]
        self._scores = np.log(start)
        self._paths: np.ndarray | None = None

    def push(self, emission: np.ndarray) -> list[int]:
        """The label of the frame `lag` steps back; nothing for the first `lag` frames."""
        if self._paths is None:
            self._scores, self._paths = self._scores + emission, self._states[:, None]
        else:
            arrivals = self._scores[::-1, None] + self._log_transitions
            sources = arrivals.argmax(axis=0)
            self._scores = arrivals[sources, self._states] + emission
            self._paths = np.concatenate(
                [self._paths[::-1][sources], self._states[:, None]], axis=1
            )
        if self._paths.shape[1] <= self._lag:
            return []
        decided, self._paths = self._paths[self._scores.argmax(), 0], self._paths[:, 1:]
        return [int(decided)]

    def finish(self) -> list[int]:
        """The labels of the frames still waiting at the end of a sequence."""
        return [] if self._paths is None else self._paths[self._scores.argmax()].tolist()
