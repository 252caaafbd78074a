"""Wrong truths, with which the contract test proves that the tested truth reaches no model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from runner.core.recording import Recording


def falsified(recording: Recording, tested: np.ndarray, classes: Sequence[str]) -> Recording:
    """`tested` is a mask of the samples. A truth of the whole recording is always changed."""
    random, changes = np.random.default_rng(0), dict[str, Any]()
    if recording.labels is not None:
        codes = recording.labels.set_categories(classes).codes.copy()
        episodes = np.cumsum(np.r_[0, np.diff(codes) != 0])
        # One draw for each episode: labels that flicker would make `auto` shorten its windows.
        shifts = random.integers(1, len(classes) + 1, episodes[-1] + 1)[episodes]
        codes[tested] = ((codes + 1 + shifts) % (len(classes) + 1) - 1)[tested]
        changes["labels"] = pd.Categorical.from_codes(codes, classes)
    if recording.label is not None:
        changes["label"] = classes[classes.index(recording.label) - 1]
    if recording.marks is not None:
        changes["marks"] = recording.marks.assign(**(recording.marks.select_dtypes(float) + 0.04))
    changes["truth"] = {
        name: np.where(tested, 1 - values.T, values.T).T if np.ndim(values) else 1 - values
        for name, values in recording.truth.items()
    }
    return replace(recording, **changes)
