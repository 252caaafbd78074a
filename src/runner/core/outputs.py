"""The kinds of thing that an estimator can predict."""

from enum import Enum, auto

QUALITY = "quality"
"""The column in which a gate says, from 0 to 1, how fit a recording is to be judged."""
NO_HEART = "no_heart"
"""The `flag` of a recording to which `predict` gives no class."""


class Output(Enum):
    CLASSES = auto()
    WAVE_MARKERS = auto()
    HEART_STATES = auto()
