"""Subsets of the columns of `by_sensor`, told by their names, for models that want fewer."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

View = Literal["all", "summary", "unoriented"]

_SUMMARY = re.compile(
    r"(pair|breathing|ecg_beats|ecg_all|eeg_[a-z]+|emg_all|.*_movement):.*"
    r"|.*:(\w+_per_hour|breaths_per_min|breath_cycles_per_min|rate_bpm)"
)
_ORIENTED = re.compile(r".*_[xyz]{1,2}:\w.*")


def columns_in(view: View, names: Sequence[str]) -> np.ndarray:
    """A mask of the columns in a view, which may be none or all of them.

    `summary` has the features that sum up a whole sensor, such as the gait cycle of both feet or
    the breathing rate from all modulations. `unoriented` lacks those of a sensor's single axes,
    which depend on how it is worn, and can identify the subject.
    """
    if view == "summary":
        return np.array([bool(_SUMMARY.fullmatch(name)) for name in names], bool)
    return np.array([view == "all" or not _ORIENTED.fullmatch(name) for name in names], bool)
