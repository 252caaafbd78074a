"""How far beyond the end of a window a part of the pipeline reads."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from runner.core.lengths import seconds_in
from runner.core.samples import Samples

WHOLE_RECORDING = math.inf


@dataclass(frozen=True)
class Timing:
    """Turns a part's settings into seconds. Before any data is read, both fields are NaN."""

    rate: float = math.nan
    """Of the signal, in Hz."""
    step_s: float = math.nan
    """From one window to the next."""

    @classmethod
    def of(cls, samples: Samples) -> "Timing":
        if not (samples.recordings and len(samples)):
            return cls()
        return cls(min(r.rate for r in samples.recordings.values()), samples.step_s())

    def of_samples(self, length: int | str) -> float:
        """The seconds in a number of signal samples, or in a duration such as `2s`."""
        return _seconds(length, 1 / self.rate)

    def of_windows(self, length: int | str) -> float:
        """The seconds in a number of steps between windows, or in a duration."""
        return _seconds(length, self.step_s)


def _seconds(length: int | str, step_s: float) -> float:
    if isinstance(length, str):
        return seconds_in(length) or 0.0
    return length * step_s if length else 0.0


@dataclass(frozen=True)
class LookAhead:
    """A part's declaration that a window's result depends on signal after the window's end.

    >>> LookAhead("the moving average", 2.5).sentence
    'The moving average reads ahead by up to 2.5 s.'
    """

    part: str
    """What reads ahead, as the subject of a sentence."""
    seconds: float
    """How far at most: `WHOLE_RECORDING` for no limit, and NaN if the `Timing` is not known."""
    per_subject: bool = False
    """True if it compares a window with all of the subject's data."""
    is_caveat: bool = True
    """False if it cannot change how a score reads, and matters only for live use."""
    wording: str = ""
    """A sentence to show instead of the usual one."""
    instead: str = ""
    """The settings of a causal alternative, which `Model.stream` names as it refuses the part."""

    @property
    def sentence(self) -> str:
        if self.per_subject:
            reach = (
                "uses each tested subject's whole unlabelled recording, which must therefore hold "
                "a usual mix of activities"
            )
        elif self.seconds == WHOLE_RECORDING:
            reach = "reads ahead as far as the end of the recording"
        elif math.isnan(self.seconds):
            reach = "reads ahead in time"
        else:
            reach = f"reads ahead by up to {self.seconds:.4g} s"
        is_setting = "=" in self.part.partition(" ")[0]
        subject = self.part if is_setting else self.part[:1].upper() + self.part[1:]
        return self.wording or f"{subject} {reach}."


def reads_ahead(
    part: str, seconds: float, *, is_caveat: bool = True, instead: str = ""
) -> list[LookAhead]:
    """The declaration of a part that reads this far ahead, or none if that is zero."""
    return [LookAhead(part, seconds, is_caveat=is_caveat, instead=instead)] if seconds else []


def reads_whole_subject(part: str, instead: str = "") -> list[LookAhead]:
    return [LookAhead(part, WHOLE_RECORDING, per_subject=True, instead=instead)]


def caveats_of(declared: Iterable[LookAhead]) -> list[str]:
    return list(dict.fromkeys(one.sentence for one in declared if one.is_caveat))
