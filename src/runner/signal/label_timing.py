"""How long the labels of some recordings last, and whether they were given epoch by epoch."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runner.core.recording import Recording
from runner.signal.windowing import Alignment, aligned_starts
from runner.utilities.arrays import runs

_EPOCHS_S = (60, 30, 20)
"""The epochs in which sleep and breathing are scored, the longest first."""
_MOST_BOUTS = 0.9
_FEWEST_BOUTS, _FEWEST_LENGTHS = 20, 5
"""A protocol's few tasks also last whole minutes, but they do not come in many lengths."""


@dataclass(frozen=True)
class Bouts:
    """The lengths of the runs of one label, in samples."""

    by_class: dict[str, list[int]]
    between_changes: list[int]
    """Those of the recordings that have more than one class."""

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> "Bouts":
        by_class: dict[str, list[int]] = defaultdict(list)
        between_changes: list[int] = []
        for recording in recordings:
            if (labels := recording.labels) is not None:
                changes = len(labels.dropna().unique()) > 1
                for start, stop in zip(*runs(labels.codes), strict=True):
                    if labels.codes[start] >= 0:
                        by_class[labels.categories[labels.codes[start]]].append(stop - start)
                        between_changes += [stop - start] * changes
        return cls(dict(by_class), between_changes)


def label_epochs(recordings: Sequence[Recording]) -> tuple[int, Alignment] | None:
    """The length in samples of the epochs in which the labels come, and where the epochs start."""
    changes = {r: runs(r.labels.codes)[0][1:] for r in recordings if r.labels is not None}
    lengths = np.concatenate([np.empty(0), *map(np.diff, changes.values())])
    if len(lengths) < _FEWEST_BOUTS:
        return None
    for seconds in _EPOCHS_S:
        epoch = seconds * recordings[0].rate
        epochs, slack = np.rint(lengths / epoch), max(1.0, 0.02 * epoch)
        is_whole = (np.abs(lengths - epochs * epoch) <= slack) & (epochs > 0)
        if epoch < 8 * slack or is_whole.mean() < _MOST_BOUTS:
            continue
        if len(np.unique(epochs[is_whole])) >= _FEWEST_LENGTHS and (epochs[is_whole] == 1).any():
            return round(epoch), _alignment(changes, round(epoch), slack)
    return None


def _alignment(changes: dict[Recording, np.ndarray], epoch: int, slack: float) -> Alignment:
    ways: tuple[Alignment, ...] = ("recording", "clock")
    for align in ways:
        is_near = []
        for recording, places in changes.items():
            starts = np.r_[aligned_starts(recording, 0, len(recording), epoch, align), np.inf]
            is_near.append(starts[np.searchsorted(starts, places - slack)] <= places + slack)
        if np.concatenate(is_near).mean() >= _MOST_BOUTS:
            return align
    return "none"
