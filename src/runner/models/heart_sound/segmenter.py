"""Springer's segmenter: logistic regression on envelopes, decoded by a semi-Markov model."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import log_softmax

from runner.cardiology.heart_states import has_states, state_marks, states_at, whole_cycles
from runner.core.bounds import NonNegative, NonNegativeInt, Positive, PositiveInt
from runner.core.errors import DataError
from runner.core.outputs import Output
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.libraries.sklearn import logistic_regression
from runner.models.base import Estimator
from runner.models.heart_sound.durations import Durations
from runner.signal import heart_envelopes
from runner.signal.heart_envelopes import FRAME_RATE, SPRINGER_ENVELOPES
from runner.signal.heart_sound import clean_sound

_SHORTEST_S = 1.0
_TRAINING_FRAMES = 40_000
_CONTEXT_STEP = 2
_GUESS_PERIODICITY_WEIGHT = 2.0


@dataclass(eq=False, repr=False)
class Segmenter(Estimator):
    """Finds S1, systole, S2 and diastole (Springer, Tarassenko and Clifford, 2016).

    Without state marks it learns from its own first guess: loud frames are S1 or S2, and the
    shorter gap is systole. The published method is `envelopes="springer", context=0,
    n_candidates=1, emission_weight=1, rhythm_spread=0.07`.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"marks"})
    output: ClassVar[str | None] = Output.HEART_STATES
    any_rate_and_channels: ClassVar[bool] = True

    envelopes: Literal["springer", "bands"] = "bands"
    """`bands` adds the log energy of five frequency bands to Springer's four envelopes."""
    context: NonNegativeInt = 4
    """The regression also sees this many frames on each side, 40 ms apart."""
    n_candidates: PositiveInt = 4
    """Heart rates to try. With more than one, the best-scoring path wins."""
    emission_weight: Positive = 0.35
    """Neighbouring frames share their evidence, so each counts for less than one."""
    periodicity_weight: NonNegative = 0.4
    """How far a heart rate's autocorrelation counts beside its path's score per frame."""
    rhythm_spread: NonNegative = 0.1
    """The standard deviation of diastole, as a share of its length."""
    use_marks: bool = True
    """Learn from the data's state marks. If false, or if there are none, it teaches itself."""
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        recordings = list(samples.recordings.values())
        marked = [r for r in recordings if self.use_marks and has_states(r.marks)]
        self.had_marks_ = bool(marked)
        frames = [_envelopes(recording) for recording in marked or recordings]
        marks = [r.marks for r in marked] or [self._first_guess(each) for each in frames]
        self.durations_, self.weights_ = remember("fits", _learn, self, frames, marks)
        return self

    def segment(self, recording: Recording) -> pd.DataFrame:
        """State marks; none for silence or for less than a second of sound."""
        frames = _envelopes(recording)
        logits = self._inputs(frames) @ self.weights_[:-1] + self.weights_[-1]
        return self._decode(frames, log_softmax(logits, axis=1), self.durations_)

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        """A row per state found: `recording, state, start_s, end_s`."""
        found = [self.segment(r).assign(recording=r.name) for r in samples.recordings.values()]
        return pd.concat(found, ignore_index=True)

    def caveats(self) -> list[str]:
        if getattr(self, "had_marks_", True):
            return []
        return ["The segmenter had no state marks, and taught itself from the sounds' loudness."]

    def _inputs(self, frames: np.ndarray) -> np.ndarray:
        chosen = frames[:, :SPRINGER_ENVELOPES] if self.envelopes == "springer" else frames
        offsets = np.arange(-self.context, self.context + 1) * _CONTEXT_STEP
        rows = np.clip(np.arange(len(frames))[:, None] + offsets, 0, len(frames) - 1)
        return chosen[rows].reshape(len(frames), len(offsets) * chosen.shape[1])

    def _first_guess(self, frames: np.ndarray) -> pd.DataFrame:
        loudness = np.tanh(frames[:, :1] - 0.3)
        # Loudness alone cannot tell a beat from two, so the autocorrelation must.
        guesser = replace(self, periodicity_weight=_GUESS_PERIODICITY_WEIGHT)
        return guesser._decode(frames, loudness * np.array([2, -2, 2, -2]), Durations())

    def _decode(
        self, frames: np.ndarray, log_emission: np.ndarray, durations: Durations
    ) -> pd.DataFrame:
        from runner.models.heart_sound.cyclic_viterbi import decode

        weighted = self.emission_weight * log_emission
        path, top = np.empty(0, int), -np.inf
        for cycle, interval, periodicity in self._rhythms(frames, durations):
            stays = durations.log_probabilities(cycle, interval, self.rhythm_spread)
            candidate, score = decode(weighted, stays)
            score += self.periodicity_weight * periodicity * len(frames)
            if score > top:
                path, top = candidate, score
        # The stays cut short by the recording's ends are left out.
        edges = np.flatnonzero(np.diff(path)) + 1
        return state_marks(path[edges[:-1]], edges[:-1] / FRAME_RATE, edges[1:] / FRAME_RATE)

    def _rhythms(self, frames: np.ndarray, durations: Durations) -> Iterator[tuple[float, ...]]:
        """Cycle lengths to try, each with an S1-to-S2 interval and its autocorrelation."""
        if not len(frames):
            return
        correlation = heart_envelopes.autocorrelation(frames[:, 0])
        for cycle in heart_envelopes.likely_cycles(correlation, self.n_candidates):
            yield cycle, heart_envelopes.systolic_interval(correlation, cycle), correlation[cycle]
            if self.n_candidates > 1:
                yield cycle, min(durations.usual_interval(cycle), 0.6 * cycle), correlation[cycle]


def _envelopes(recording: Recording) -> np.ndarray:
    return remember("heart_envelopes", _compute_envelopes, recording.blind())


def _compute_envelopes(recording: Recording) -> np.ndarray:
    sound = clean_sound(recording)
    if recording.duration_s < _SHORTEST_S or not sound.any():
        return np.empty((0, heart_envelopes.N_ENVELOPES), np.float32)
    return heart_envelopes.envelopes(sound)


def _learn(
    segmenter: Segmenter, frames: list[np.ndarray], marks: list[pd.DataFrame]
) -> tuple[Durations, np.ndarray]:
    """The durations, and the regression's weights as (inputs + 1, states)."""
    from sklearn.exceptions import ConvergenceWarning

    random, share = np.random.default_rng(segmenter.seed), -(-_TRAINING_FRAMES // len(frames))
    inputs, targets = [], []
    for own_frames, own_marks in zip(frames, marks, strict=True):
        states = states_at(own_marks, (np.arange(len(own_frames)) + 0.5) / FRAME_RATE)
        rows = random.permutation(np.flatnonzero(states >= 0))[:share]
        inputs.append(segmenter._inputs(own_frames)[rows])
        targets.append(states[rows])
    if len(np.unique(np.concatenate(targets))) < 4:
        raise DataError(
            "The training recordings hold no whole heart cycle to learn from. Give heart sounds "
            "of a few seconds each, or use features=acoustic with model=svm, which needs no cycles."
        )
    # Balanced classes make the posterior proportional to the likelihood that the decoder needs.
    regression = logistic_regression(class_weight="balanced", tol=1e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        # In single precision the weights, and so the cycles, depend on the processor's kernels.
        regression.fit(np.concatenate(inputs, dtype=float), np.concatenate(targets))
    durations = Durations.of_cycles(np.concatenate([whole_cycles(each) for each in marks]))
    return durations, np.vstack([regression.coef_.T, regression.intercept_])
