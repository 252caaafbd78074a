"""What a run does about non-wear, and about flat or saturated signal, and what it says of it."""

from dataclasses import dataclass, field

import numpy as np

from runner.core.errors import DataError
from runner.core.samples import UNLABELLED, Samples
from runner.signal.quality import counted, unusable_windows
from runner.signal.windowing import Windowing
from runner.utilities.text import some_of

_KEEP = "Set windowing.screen=false to keep them."


def usable_part(samples: Samples, windowing: Windowing) -> Samples:
    """The windows that are trained on and scored. Their labels play no part in the choice."""
    if not windowing.screens:
        return samples
    reasons = unusable_windows(samples)
    if (reasons != "").all():
        raise DataError(
            f"No window holds a usable signal: there are {counted(reasons)}. Check the data with "
            f"`python -m runner inspect`. {_KEEP}"
        )
    return samples.take(reasons == "") if (reasons != "").any() else samples


@dataclass(frozen=True)
class Screening:
    """Sentences on the unusable windows among all that were cut."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, samples: Samples, windowing: Windowing) -> "Screening":
        if "sequences" not in windowing.gives:
            return cls()
        reasons = unusable_windows(samples)
        if not (is_lost := reasons != "").any():
            return cls()
        amount = f"{is_lost.sum():,} of {len(samples):,} windows hold no usable signal"
        amount += f" ({counted(reasons)})"
        if not windowing.screens:
            fix = "windowing.screen=true" if hasattr(windowing, "screen") else "experiment=auto"
            return cls(
                warnings=[
                    f"{amount}, but are not left out. This can give the label away, as "
                    f"when one group wears the device less. Leave them out with {fix}."
                ]
            )
        warnings = [
            f"No usable window is left of {what} {some_of(gone)}, so the result omits them. {_KEEP}"
            for what, column in (("subject", samples.subjects), ("class", samples.labels))
            if (gone := _only_among(is_lost, column))
        ]
        return cls([f"{amount}, and are left out of training and scoring. {_KEEP}"], warnings)


def _only_among(rows: np.ndarray, column: np.ndarray) -> list[str]:
    return sorted(set(column[rows]) - set(column[~rows]) - {UNLABELLED})
