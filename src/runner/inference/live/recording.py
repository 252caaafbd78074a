"""A whole pipeline, run on the consecutive blocks of one recording."""

from functools import partial
from typing import cast

from runner.core.lengths import count_at
from runner.core.recording import Recording
from runner.experiment.pipeline import Pipeline
from runner.inference.live.reach import Reaches
from runner.inference.live.sequence import FinalRows, SequenceStream, WithTruth
from runner.signal.gaps import GapFilling, stretches
from runner.signal.resampling import CausalResampling
from runner.signal.streams import InTurn, SignalStream, between
from runner.signal.windowing import RoutineFrames, Sliding


class RecordingStream:
    """Resamples, preprocesses and fills the signal, and starts a new sequence after a long gap."""

    def __init__(
        self, pipeline: Pipeline, reaches: Reaches, rate: float, with_truth: WithTruth
    ) -> None:
        """`rate` is the model's."""
        self._new_sequence = partial(SequenceStream, pipeline, reaches, with_truth)
        steps: list[SignalStream] = [CausalResampling(rate)]
        if pipeline.preprocessing is not None:
            steps.append(pipeline.preprocessing.stream(rate))
        windowing = cast(Sliding | RoutineFrames, pipeline.windowing)
        max_gap = count_at(windowing.max_gap, reaches.window_rate, "windowing.max_gap")
        self._signal = InTurn([*steps, GapFilling(max_gap, windowing.causal)])
        self._sequence: SequenceStream | None = None
        self._n_samples = 0

    def push(self, block: Recording) -> list[FinalRows]:
        return self._in_sequences(self._signal.push(block))

    def close(self) -> list[FinalRows]:
        return self._in_sequences(self._signal.close()) + self._end_sequence()

    def _in_sequences(self, filled: Recording | None) -> list[FinalRows]:
        if filled is None:
            return []
        results, reached = [], 0
        for start, stop in stretches(filled, 0):
            if start > 0:
                results += self._end_sequence()
            if self._sequence is None:
                self._sequence = self._new_sequence(self._n_samples + start)
            results += self._sequence.push(cast(Recording, between(filled, start, stop)))
            reached = stop
        if reached < len(filled):
            results += self._end_sequence()
        self._n_samples += len(filled)
        return results

    def _end_sequence(self) -> list[FinalRows]:
        sequence, self._sequence = self._sequence, None
        return [] if sequence is None else sequence.close()
