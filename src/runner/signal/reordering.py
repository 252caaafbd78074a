"""The same episodes in another order, so that a protocol's order tells nothing."""

from collections import Counter
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.utilities.arrays import runs, true_runs

Cut = Literal["rest", "changes", "pauses"]
_REST_SHARE = 0.4
"""A class is the rest between tasks if it recurs, and has this share of all episodes."""


def commonest_label(recordings: Iterable[Recording]) -> str:
    counts = [pd.Series(r.labels).value_counts() for r in recordings if r.labels is not None]
    totals = pd.concat(counts).rename(index=str).groupby(level=0, observed=True).sum()
    return str(totals.idxmax())


def rest_between_tasks(recordings: Iterable[Recording]) -> str | None:
    """The class to which subjects return between their tasks, if there is one."""
    episodes, n_recordings = [], 0
    for recording in recordings:
        if recording.labels is not None and len(labels := recording.labels.dropna()):
            episodes += list(labels[runs(labels.codes)[0]])
            n_recordings += 1
    counts = Counter(episodes)
    recurring = [name for name, count in counts.items() if count > 1.5 * n_recordings]
    rest = max(recurring, key=counts.__getitem__, default=None)
    return rest if rest is not None and counts[rest] >= _REST_SHARE * len(episodes) else None


def reorder(
    recording: Recording, cut: Cut, rest: str | None, rng: np.random.Generator
) -> Recording:
    """Cut the recording into pieces, and shuffle them.

    `rest` cuts in the middle half of each run of the class `rest`, which keeps every real onset and
    recovery whole. `changes` cuts at each change of class, which destroys them. `pauses` cuts in
    unlabelled and rest stretches, and at the changes only where tasks follow without a pause.
    """
    if recording.labels is None:
        return recording
    starts, stops = runs(recording.labels.codes)
    cuts = starts[1:]
    if cut == "rest":
        cuts = _middles(starts, stops, rng)[np.asarray(recording.labels[starts] == rest)]
    elif cut == "pauses":
        is_pause = np.asarray(recording.labels.isna() | (recording.labels == rest))
        is_task = ~is_pause[starts]
        # Such a task is cut at both ends, or the side that its pause is on would tell the order.
        beside_task = is_task & (np.r_[False, is_task[:-1]] | np.r_[is_task[1:], False])
        middles = _middles(*true_runs(is_pause), rng)
        cuts = np.unique(np.r_[middles, starts[beside_task], stops[beside_task]])
    pieces = np.split(np.arange(len(recording)), cuts)
    order = np.concatenate([pieces[index] for index in rng.permutation(len(pieces))])
    return recording.rearranged(order)


def _middles(starts: np.ndarray, stops: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.asarray(starts + rng.uniform(0.25, 0.75, len(starts)) * (stops - starts)).astype(int)
