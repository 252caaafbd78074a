"""The same episodes in another order, so that a script's order tells nothing."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.utilities.arrays import runs

Cut = Literal["rest", "changes"]


def commonest_label(recordings: Iterable[Recording]) -> str:
    counts = [pd.Series(r.labels).value_counts() for r in recordings if r.labels is not None]
    totals = pd.concat(counts).rename(index=str).groupby(level=0, observed=True).sum()
    return str(totals.idxmax())


def reorder(recording: Recording, cut: Cut, rest: str, rng: np.random.Generator) -> Recording:
    """Cut in the middle half of each run of the class `rest`, or at each change; then shuffle.

    Cuts within rest keep every real onset and recovery whole. Cuts at the changes destroy them.
    """
    if recording.labels is None:
        return recording
    starts, stops = runs(recording.labels.codes)
    cuts = starts[1:]
    if cut == "rest":
        resting = np.asarray(recording.labels[starts] == rest)
        places = starts + rng.uniform(0.25, 0.75, len(starts)) * (stops - starts)
        cuts = places[resting].astype(int)
    pieces = np.split(np.arange(len(recording)), cuts)
    order = np.concatenate([pieces[index] for index in rng.permutation(len(pieces))])
    return recording.rearranged(order)
