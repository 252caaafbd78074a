"""Several feature sets side by side."""

from dataclasses import dataclass

import numpy as np

from runner.core.look_ahead import LookAhead, Timing
from runner.core.nested import in_order
from runner.core.samples import Samples
from runner.features.base import FeatureSet


@dataclass(frozen=True, kw_only=True)
class Combined(FeatureSet):
    """The columns of all `sets`. A name that an earlier set has used gains its set's number."""

    sets: tuple[FeatureSet, ...]

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return frozenset().union(*(part.needs for part in self.sets))

    @property
    def relative_to_person(self) -> bool:
        return any(part.relative_to_person for part in self.sets)

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return [one for part in self.sets for one in part.look_ahead(timing)]

    def look_back(self) -> int:
        return max(part.look_back() for part in self.sets)

    def relies_on(self) -> list[str]:
        return [sentence for part in self.sets for sentence in part.relies_on()]

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        values, names = zip(*(part.extract(samples) for part in self.sets), strict=True)
        seen: set[str] = set()
        unique = []
        for number, own in enumerate(names, 1):
            unique += [f"{name} ({number})" if name in seen else name for name in own]
            seen.update(own)
        return np.hstack(values), unique


def combine(order: list[str], **sets: FeatureSet) -> Combined:
    """What `features=[a,b]` builds. The settings of set `a` are `features.a.*`."""
    return Combined(sets=in_order(order, sets, "features"))
