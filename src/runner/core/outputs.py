"""The kinds of thing that an estimator can predict."""

from enum import Enum, auto


class Output(Enum):
    CLASSES = auto()
    WAVE_MARKERS = auto()
    HEART_STATES = auto()
