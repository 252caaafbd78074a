"""Automatic windows for detecting events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runner.core.lengths import count_at
from runner.core.recording import Recording
from runner.signal.auto_windows import AutoWindows, _rounded
from runner.signal.windowing import Sliding, Windowing
from runner.utilities.arrays import true_runs

_STRIDES_PER_WINDOW = 4
"""The stride sets how finely an event's start and end are placed."""


@dataclass(frozen=True, kw_only=True)
class EventWindows(AutoWindows):
    """The automatic windows, but no longer than the median event of the training set.

    Each event counts once here, however short it is, as it does in the scores.
    """

    positive: str = ""
    """The class whose runs are the events."""

    def settled(self, recordings: Sequence[Recording]) -> Sliding:
        sliding = super().settled(recordings)
        size = count_at(sliding.size, recordings[0].rate, "windowing.size")
        return replace(sliding, stride=self.stride or max(size // _STRIDES_PER_WINDOW, 1))

    def suited_to(self, training: Sequence[Recording]) -> Windowing:
        masks = [np.asarray(r.labels == self.positive) for r in training if r.labels is not None]
        events = [
            stop - start for mask in masks for start, stop in zip(*true_runs(mask), strict=True)
        ]
        if self.size is not None or not events:
            return self
        longest = _rounded(float(np.median(events)), training[0].rate)
        return replace(self, size=longest) if longest < self._unlabelled_size(training) else self
