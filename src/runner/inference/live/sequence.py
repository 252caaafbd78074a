"""Windows, features and predictions for one stretch of signal without a long gap, as it grows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from runner.core.carried import Carry
from runner.core.errors import ConfigError
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.experiment.pipeline import Pipeline
from runner.inference.live.reach import REFUSAL, Reaches
from runner.signal.streams import between, joined
from runner.signal.windowing import RoutineFrames, Sliding

Windows = Callable[[range], Samples]
WithTruth = Callable[[Recording], Recording]
"""Gives a recording's labels the form that the model's target has."""


@dataclass(frozen=True, eq=False)
class FinalRows:
    """Windows whose predictions no later sample can change."""

    samples: Samples
    output: pd.DataFrame
    """The estimator's columns."""


class SequenceStream:
    """Keeps the windows that a later row can still depend on, and runs the batch code on those.

    Windows are numbered from the start of the sequence, and samples from that of the recording.
    """

    def __init__(
        self, pipeline: Pipeline, reaches: Reaches, with_truth: WithTruth, first_sample: int
    ) -> None:
        self._pipeline, self._reaches, self._with_truth = pipeline, reaches, with_truth
        self._feature_carry = Carry(reaches.features.behind)
        self._carry = Carry(reaches.estimator.behind)
        self._windowing = cast(Sliding | RoutineFrames, pipeline.windowing)
        self._signal: Recording | None = None
        self._start = self._stop = first_sample
        """The first sample of the sequence, and the one that comes next."""
        self._oldest = self._n_described = self._n_final = 0
        """The first window that is kept, the first without features, and the first not final."""
        self._first, self._size = np.empty(0, int), np.empty(0, int)
        self._latest = -1
        """The first sample of the latest window."""
        self._features: np.ndarray | None = None
        self._feature_names: list[str] = []

    def push(self, block: Recording) -> list[FinalRows]:
        self._signal, self._stop = joined(self._signal, block), self._stop + len(block)
        return self._advance(has_ended=False)

    def close(self) -> list[FinalRows]:
        return self._advance(has_ended=True)

    @property
    def _n_windows(self) -> int:
        return self._oldest + len(self._first)

    def _advance(self, has_ended: bool) -> list[FinalRows]:
        if (signal := self._signal) is None:
            return []
        self._cut(signal, has_ended)
        reaches, results = self._reaches, []
        n_described = self._n_windows - (0 if has_ended else reaches.features.ahead)
        n_final = n_described - (0 if has_ended else reaches.estimator.ahead)
        if n_described > self._n_described or n_final > self._n_final:
            windows = cache(partial(self._among, self._samples(signal)))
            if n_described > self._n_described:
                self._describe(windows, n_described)
            if n_final > self._n_final:
                results.append(self._predict(windows, n_final))
            self._forget(signal)
        return results

    def _cut(self, signal: Recording, has_ended: bool) -> None:
        """Cuts on from the latest window, which keeps the later ones in step."""
        start: Any = self._start if self._latest < 0 else self._latest
        stop = self._stop
        if isinstance(self._windowing, RoutineFrames):
            length = self._windowing.samples_per_frame(signal.rate)  # which may be fractional
            start = self._start + self._n_windows * length
            # As if more were to come, so that an open frame is not taken for a short last one.
            stop += 0 if has_ended else math.ceil(length) + 1
        first, size = self._windowing.spans(signal, start, stop)
        if (is_new := (first > self._latest) & (first + size <= self._stop)).any():
            self._first = np.concatenate([self._first, first[is_new]])
            self._size = np.concatenate([self._size, size[is_new]])
            self._latest = int(self._first[-1])

    def _samples(self, signal: Recording) -> Samples:
        """The windows that are kept, with the times that they have in the whole recording."""
        offset = self._stop - len(signal)
        timed = replace(self._with_truth(signal), times=np.arange(offset, self._stop) / signal.rate)
        return self._windowing.samples_at(timed, (self._first - offset, self._size))

    def _among(self, kept: Samples, windows: range) -> Samples:
        """As `kept.take`, which costs several times as much."""
        if len(windows) == len(kept):
            return kept
        rows = slice(windows.start - self._oldest, windows.stop - self._oldest)
        table = kept.table[rows].reset_index(drop=True)
        return Samples(table, kept.labels[rows], kept.features[rows], (), kept.recordings)

    def _describe(self, windows: Windows, stop: int) -> None:
        given = range(max(self._n_described - self._reaches.features.behind, 0), self._n_windows)
        with self._feature_carry.over(given, range(self._n_described, stop)):
            values, names = self._pipeline.features.extract(windows(given).blind())
        values = values[self._n_described - given.start : stop - given.start]
        if self._features is not None:
            if list(names) != self._feature_names:
                raise ConfigError(f"{REFUSAL}: the names of its features depend on the data.")
            values = np.concatenate([self._features, values])
        self._features, self._feature_names, self._n_described = values, list(names), stop

    def _predict(self, windows: Windows, stop: int) -> FinalRows:
        assert self._features is not None
        final = range(self._n_final, stop)
        given = range(max(final.start - self._reaches.estimator.behind, 0), self._n_described)
        features, names = self._features[given.start - self._oldest :], self._feature_names
        context = windows(given).blind().with_features(features, names)
        with self._carry.over(given, final):
            output = self._pipeline.estimator.predict_table(context)
        if len(output) != len(given):
            raise ConfigError(f"{REFUSAL}: it does not give one prediction for each window.")
        self._n_final, rows = stop, slice(final.start - given.start, stop - given.start)
        samples = windows(final).with_features(features[rows], names)
        return FinalRows(samples, output[rows].reset_index(drop=True))

    def _forget(self, signal: Recording) -> None:
        reaches = self._reaches
        oldest = min(
            self._n_described - reaches.features.behind, self._n_final - reaches.estimator.behind
        )
        if (count := oldest - self._oldest) <= 0 or self._features is None:
            return
        self._first, self._size = self._first[count:].copy(), self._size[count:].copy()
        self._features, self._oldest = self._features[count:].copy(), oldest
        n_needed = self._stop - int(self._first[0] if len(self._first) else self._latest)
        self._signal = between(signal, len(signal) - n_needed, len(signal))
