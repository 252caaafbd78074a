"""The same episodes in another order, so that a protocol's order tells nothing."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.core.samples import Samples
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
    return _rest_in(r.labels for r in recordings if r.labels is not None)


def _rest_in(tracks: Iterable[pd.Categorical]) -> str | None:
    known = [labels for labels in (track.dropna() for track in tracks) if len(labels)]
    counts = Counter(name for labels in known for name in labels[runs(labels.codes)[0]])
    recurring = [name for name, count in counts.items() if count > 1.5 * len(known)]
    rest = max(recurring, key=counts.__getitem__, default=None)
    return rest if rest is not None and counts[rest] >= _REST_SHARE * counts.total() else None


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
    return recording.rearranged(_new_order(recording.labels, cut, rest, rng))


def with_episodes_shuffled(samples: Samples, rng: np.random.Generator) -> Samples:
    """The features and labels of each sequence's rows in another order, cut as by `pauses`.

    Each window keeps its real signal. Splicing the signal instead would create jumps within
    windows, which a model confuses with real changes of posture.
    """
    return with_rows_in(shuffled_episodes(samples, rng), samples)


def with_rows_in(order: np.ndarray, samples: Samples) -> Samples:
    """The labels and features in this order, at the times of the rows that they replace."""
    return replace(samples, labels=samples.labels[order], features=samples.features[order])


def shuffled_episodes(samples: Samples, rng: np.random.Generator) -> np.ndarray:
    """The row numbers, with the episodes of each sequence in random order."""
    labels = pd.Categorical(pd.Series(samples.labels).where(samples.is_labelled))
    sequences = samples.sequences()
    rest = _rest_in(labels[rows] for rows in sequences)
    return np.concatenate(
        [rows[_new_order(labels[rows], "pauses", rest, rng)] for rows in sequences]
    )


def _new_order(
    labels: pd.Categorical, cut: Cut, rest: str | None, rng: np.random.Generator
) -> np.ndarray:
    starts, stops = runs(labels.codes)
    cuts = starts[1:]
    if cut == "rest":
        cuts = _middles(starts, stops, rng)[np.asarray(labels[starts] == rest)]
    elif cut == "pauses":
        is_pause = np.asarray(labels.isna() | (labels == rest))
        is_task = ~is_pause[starts]
        # Such a task is cut at both ends, or the side that its pause is on would tell the order.
        beside_task = is_task & (np.r_[False, is_task[:-1]] | np.r_[is_task[1:], False])
        middles = _middles(*true_runs(is_pause), rng)
        cuts = np.unique(np.r_[middles, starts[beside_task], stops[beside_task]])
    pieces = np.split(np.arange(len(labels)), cuts)
    return np.concatenate([pieces[index] for index in rng.permutation(len(pieces))])


def _middles(starts: np.ndarray, stops: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.asarray(starts + rng.uniform(0.25, 0.75, len(starts)) * (stops - starts)).astype(int)
