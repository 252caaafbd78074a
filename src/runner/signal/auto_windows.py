"""Sliding windows whose size follows from the data."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from runner.core.lengths import Length, LengthOrZero, count_at
from runner.core.look_ahead import LookAhead, Timing
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.signal.gaps import fill_short_gaps, stretches
from runner.signal.windowing import LabelRule, Sliding, Windowing, gap_filling
from runner.utilities.arrays import runs

_USUAL_SAMPLES = 80
_SHORTEST_S, _LONGEST_S = 3.0, 60.0
"""A few steps of a walk, and about as long as a heart takes to follow a change of activity."""
_ROUND_S = (0.1, 0.25, 0.5, 1, 1.5, 2, 3, 5, 10, 15, 20, 30, 45, 60)
"""Sizes are rounded down to these, so that all folds are likely to agree."""
_WINDOWS_PER_EPISODE = 3
"""If most windows would span two episodes, which blurs them and shows which follows which."""
_FEWEST_SAMPLES = 20
"""That is no reason to make windows shorter than this, which features need."""
_SLOW_UNDER_HZ = 4.0
_STRIDES_IF_SLOW, _STRIDES_IF_FAST = 4, 2
"""Per window. Slow signals give few windows, and can afford more overlap."""


@dataclass(frozen=True, kw_only=True)
class AutoWindows(Windowing):
    """Windows of 80 samples, but of 3 to 60 s, and no longer than most recordings.

    Each fold then shortens them to the typical bout length of the shortest class in its training
    set. If most would still span a change of class, they become a third of the typical bout.
    A `size` or `stride` that is given is kept.
    """

    gives: ClassVar[frozenset[str]] = Sliding.gives
    size: Length | None = None
    """In samples, or a duration such as `2.5s`."""
    stride: Length | None = None
    """From one window's start to the next, in the same way."""
    label: LabelRule = "majority"
    """How a window gets its label."""
    max_gap: LengthOrZero = 10
    """The longest gap that is interpolated, in samples or as a duration."""
    causal: bool = False
    """Interpolate no gap, as that needs the value after it."""

    def cut(self, recordings: Sequence[Recording]) -> tuple[Samples, list[str]]:
        sliding, rate = self.settled(recordings), recordings[0].rate
        samples, notes = sliding.cut(recordings)
        if self.size is None or self.stride is None:
            size, stride = sliding.in_samples(rate)
            notes.append(
                f"The windows are {size / rate:.3g} s long, one every {stride / rate:.3g} s."
            )
        return samples, notes

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return gap_filling(0 if self.causal else self.max_gap, timing)

    def made_causal(self) -> Windowing:
        return replace(self, causal=True)

    def settled(self, recordings: Sequence[Recording]) -> Sliding:
        rate, max_gap = recordings[0].rate, 0 if self.causal else self.max_gap
        size = self.size or self._unlabelled_size(recordings)
        strides = _STRIDES_IF_SLOW if rate < _SLOW_UNDER_HZ else _STRIDES_IF_FAST
        stride = self.stride or max(1, count_at(size, rate, "windowing.size") // strides)
        return Sliding(size=size, stride=stride, label=self.label, max_gap=max_gap)

    def as_used_for(self, samples: Samples) -> Windowing:
        return replace(self, size=int(samples.column("size")[0]))

    def suited_to(self, training: Sequence[Recording]) -> Windowing:
        episodes: dict[str, list[int]] = defaultdict(list)
        between_changes: list[int] = []
        for recording in training if self.size is None else ():
            if (labels := recording.labels) is not None:
                changes = len(labels.dropna().unique()) > 1
                for start, stop in zip(*runs(labels.codes), strict=True):
                    if labels.codes[start] >= 0:
                        episodes[labels.categories[labels.codes[start]]].append(stop - start)
                        between_changes += [stop - start] * changes
        if not episodes:
            return self
        limits = list(map(_usual, episodes.values()))
        usual_size = self._unlabelled_size(training)
        if between_changes and (episode := _usual(between_changes)) < 2 * usual_size:
            limits.append(max(episode / _WINDOWS_PER_EPISODE, _FEWEST_SAMPLES))
        briefest = _rounded(min(limits), training[0].rate)
        return replace(self, size=briefest) if briefest < usual_size else self

    def _unlabelled_size(self, recordings: Sequence[Recording]) -> int:
        rate = recordings[0].rate
        max_gap = 0 if self.causal else count_at(self.max_gap, rate, "windowing.max_gap")
        filled = (fill_short_gaps(recording, max_gap)[0] for recording in recordings)
        lengths = [stop - start for one in filled for start, stop in stretches(one, max_gap)]
        wanted = float(np.clip(_USUAL_SAMPLES, _SHORTEST_S * rate, _LONGEST_S * rate))
        return _rounded(min(wanted, _usual(lengths or [1])), rate)


def _usual(lengths: Sequence[int]) -> float:
    """The length of the run in which the median sample lies, so that flickers do not count."""
    return float(np.quantile(lengths, 0.5, weights=lengths, method="inverted_cdf"))


def _rounded(samples: float, rate: float) -> int:
    seconds = max((s for s in _ROUND_S if s * rate <= samples + 1e-6), default=samples / rate)
    return max(1, round(seconds * rate))
