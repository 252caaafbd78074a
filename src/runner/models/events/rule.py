"""The step from the scores of windows to events. It learns nothing, and can run on a stream."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.utilities.arrays import true_runs

STANDS_FOR = ["from_s", "to_s"]
"""The columns that give the time for which a window's answer holds."""


@dataclass(frozen=True)
class EventRule:
    """Says which windows are part of an event.

    >>> scores = np.array([0.9, 0.1, 0.9, 0.1, 0.1, 0.9, 0.1])
    >>> EventRule(0.5, min_windows=2, gap_windows=1).apply(scores).astype(int).tolist()
    [1, 1, 1, 0, 0, 0, 0]
    """

    threshold: float = 0.5
    """A window is positive if its score is above this."""
    min_windows: int = 1
    """Shorter events are dropped."""
    gap_windows: int = 0
    """Events with at most this many windows between them are merged first."""
    causal: bool = False
    """Use no later window: an event begins once `min_windows` in a row have been positive, and
    lasts for `gap_windows` after that has ceased to be so."""

    @property
    def windows_back(self) -> int:
        """How many earlier windows an answer depends on."""
        return self.min_windows - 1 + self.gap_windows

    @property
    def windows_ahead(self) -> int:
        """How many later windows an answer depends on."""
        return 0 if self.causal else self.windows_back

    def apply(self, scores: np.ndarray, sequences: np.ndarray | None = None) -> np.ndarray:
        """Whether each window is in an event. No event continues where `sequences` changes."""
        places = np.arange(len(scores))
        if sequences is not None:  # negative windows in between keep the sequences apart
            places[1:] += (self.gap_windows + 1) * np.cumsum(sequences[1:] != sequences[:-1])
        is_positive = np.zeros(places.max(initial=-1) + 1, bool)
        is_positive[places] = scores > self.threshold
        starts, stops = true_runs(is_positive)
        if not self.causal and len(starts):
            is_apart = starts[1:] - stops[:-1] > self.gap_windows
            starts, stops = starts[np.r_[True, is_apart]], stops[np.r_[is_apart, True]]
        is_long = stops - starts >= self.min_windows
        starts, stops = starts[is_long], stops[is_long]
        if self.causal:
            starts, stops = starts + self.min_windows - 1, stops + self.gap_windows
        size = len(is_positive) + self.gap_windows + 1
        changes = np.bincount(starts, minlength=size) - np.bincount(stops, minlength=size)
        return np.asarray(np.cumsum(changes)[places] > 0)


def times_stood_for(windows: pd.DataFrame, step_s: float, causal: bool = False) -> pd.DataFrame:
    """Each window stands for one stride of time, so that its length does not smear an event.

    That stride lies around the window's middle. A causal model's begins at the window's end, which
    is when the answer can be known.
    """
    start, end = windows["start_s"].to_numpy(float), windows["end_s"].to_numpy(float)
    first = end if causal else (start + end - step_s) / 2
    times = np.column_stack([np.maximum(first, 0), first + step_s])
    return pd.DataFrame(times, columns=STANDS_FOR)


def sequence_numbers(windows: pd.DataFrame) -> np.ndarray:
    """A number that windows share while they follow each other, by their `STANDS_FOR` times."""
    names, (start, end) = windows["recording"].to_numpy(), windows[STANDS_FOR].to_numpy(float).T
    follows = (names[1:] == names[:-1]) & (np.abs(start[1:] - end[:-1]) < (end - start)[1:] / 2)
    return np.asarray(np.cumsum(np.r_[False, ~follows])[: len(names)])


def event_rows(is_event: np.ndarray, sequences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last row of each event."""
    continues = is_event[1:] & is_event[:-1] & (sequences[1:] == sequences[:-1])
    firsts, lasts = is_event & ~np.r_[False, continues], is_event & ~np.r_[continues, False]
    return np.flatnonzero(firsts), np.flatnonzero(lasts)


def event_spans(is_event: np.ndarray, sequences: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The start and the end of each event, from the pair of `times` that each row stands for."""
    firsts, lasts = event_rows(is_event, sequences)
    return np.column_stack([times[firsts, 0], times[lasts, 1]])
