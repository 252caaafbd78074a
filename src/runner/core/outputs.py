"""The kinds of thing that an estimator can predict."""

from enum import StrEnum

from runner.compatibility.old_imports import moved_from

QUALITY = "quality"
"""The column in which a gate says, from 0 to 1, how fit a recording is to be judged."""


class Output(StrEnum):
    """The names of the targets that a model can imply. `Estimator.output` may be any other too."""

    CLASSES = "classes"
    WAVE_MARKERS = "ecg_marks"
    HEART_STATES = "heart_states"


__getattr__ = moved_from(__name__)
