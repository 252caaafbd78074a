"""The reference events of some recordings, taken from their labels sample by sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.metrics.spans import TICKS_PER_SECOND, Spans, intersection, joined, ticks
from runner.utilities.arrays import true_runs

SCOPE = ["scored_from_s", "scored_to_s"]
"""The columns that say which part of its recording's annotation a window answers for."""
USABLE = ["usable_from_s", "usable_to_s"]
"""A window's scope before any unusable windows beside it were left out."""
_APART = 10**7 * TICKS_PER_SECOND
"""Recordings lie this far apart on the common axis, so that no tolerance reaches the next."""
_LONGEST_STEP = 11
"""In samples. Where time stamps jump further, nothing was recorded or labelled in between."""


def with_scopes(windows: pd.DataFrame, recordings: Mapping[str, Recording]) -> pd.DataFrame:
    """The windows with scopes. Any that they have are kept, as those of a fold's rows must be."""
    has_them = SCOPE[0] in windows and windows[SCOPE[0]].notna().all()
    return windows if has_them else with_new_scopes(windows, recordings)


def with_new_scopes(windows: pd.DataFrame, recordings: Mapping[str, Recording]) -> pd.DataFrame:
    """Give every moment of a recording to the nearest of its windows, which must all be here.

    An episode that no window covers then still belongs to a fold, where it counts as missed.
    """
    names = windows["recording"].to_numpy()
    middles = (windows["start_s"].to_numpy() + windows["end_s"].to_numpy()) / 2
    durations = windows["recording"].map({name: r.duration_s for name, r in recordings.items()})
    follows, halfway = names[1:] == names[:-1], (middles[1:] + middles[:-1]) / 2
    starts, ends = np.zeros(len(names)), np.array(durations, dtype=float)
    starts[1:][follows], ends[:-1][follows] = halfway[follows], halfway[follows]
    columns = dict(zip([*SCOPE, *USABLE], [starts, ends] * 2, strict=True))
    return windows.assign(
        **{n: own for n, own in columns.items() if n in SCOPE or n not in windows}
    )


@dataclass(frozen=True, eq=False)
class Annotation:
    """What is known of the time that some windows answer for.

    The recordings are laid out on one axis, so that all their events are matched in one step.
    """

    names: pd.Index
    extents: Spans
    """Where each recording lies on the axis."""
    labelled: Spans
    measured: Spans
    """Labelled time that also has a usable signal."""
    events: Spans

    @classmethod
    def of(cls, windows: pd.DataFrame, recordings: Mapping[str, Recording], positive: str) -> Self:
        """`windows` has the columns `recording` and `SCOPE`. Nothing outside these is read."""
        names = pd.Index(windows["recording"].unique())
        durations = ticks(np.array([recordings[name].duration_s for name in names]))
        offsets = np.cumsum(durations + _APART) - durations
        found: list[list[Spans]] = [[np.empty((0, 2), np.int64)] for _ in range(3)]
        for name, offset in zip(names, offsets, strict=True):
            if (labels := (recording := recordings[name]).labels) is not None:
                is_labelled = labels.codes >= 0
                has_signal = ~np.isnan(recording.signal).all(axis=1)
                masks = is_labelled, is_labelled & has_signal, np.asarray(labels == positive)
                for spans, mask in zip(found, masks, strict=True):
                    spans.append(offset + _spans_of(mask, recording))
        starts = offsets[names.get_indexer(windows["recording"]), None]
        scope, usable = (
            joined(starts + ticks(windows[columns].to_numpy(float)))
            for columns in (SCOPE, USABLE if USABLE[0] in windows else SCOPE)
        )
        within = map(intersection, map(np.concatenate, found), (scope, usable, scope))
        return cls(names, np.column_stack([offsets, offsets + durations]), *within)

    def placed(self, recordings: pd.Series, seconds: np.ndarray) -> Spans:
        """Pairs of times within these recordings, as spans on the common axis."""
        starts = self.extents[self.names.get_indexer(recordings), :1]
        return np.asarray(starts + ticks(seconds))

    def extent_of(self, spans: Spans) -> Spans:
        """That of the recording in which each span lies."""
        return np.asarray(self.extents[self._recording_of(spans)])

    def table(self, spans: Spans) -> pd.DataFrame:
        """The spans as `recording`, `start_s` and `end_s`."""
        start_s, end_s = ((spans - self.extent_of(spans)[:, :1]) / TICKS_PER_SECOND).T
        names = self.names[self._recording_of(spans)]
        return pd.DataFrame({"recording": names, "start_s": start_s, "end_s": end_s})

    def _recording_of(self, spans: Spans) -> np.ndarray:
        return np.searchsorted(self.extents[:, 0], spans[:, 0], side="right") - 1


def _spans_of(mask: np.ndarray, recording: Recording) -> Spans:
    step_s = 1 / recording.rate
    if (times := recording.times) is None:
        return ticks(np.column_stack(true_runs(mask)) * step_s)
    ends = np.r_[times[1:], np.inf]
    ends = np.where(ends - times > _LONGEST_STEP * step_s, times + step_s, ends)
    return joined(ticks(np.column_stack([times, ends])[mask]))
