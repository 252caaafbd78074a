"""What the runner asks of a feature set."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing, caveats_of
from runner.core.samples import Samples


@dataclass(frozen=True, kw_only=True)
class FeatureSet(ABC):
    """Subclasses are frozen, keyword-only dataclasses; their fields are the `features.*` keys.

    A feature set learns nothing: it sees no labels, and no row may depend on another subject.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"windows"})
    """As `Estimator.needs`."""

    @abstractmethod
    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        """A (rows, features) matrix and its column names. NaN is later imputed in each fold."""

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        """How far a row depends on signal after its window. By default it does not."""
        if type(self).caveats is FeatureSet.caveats:
            return []
        return [
            LookAhead("the feature set", WHOLE_RECORDING, per_subject=True, wording=caveat)
            for caveat in self.caveats()
        ]

    def look_back(self) -> int:
        """How many earlier windows a row depends on. A stream keeps them, and their signal."""
        return 0

    def caveats(self) -> list[str]:
        """`look_ahead` in sentences. A set that overrides this reads the whole recording."""
        if type(self).caveats is not FeatureSet.caveats:
            return []
        return caveats_of(self.look_ahead(Timing()))

    def relies_on(self) -> list[str]:
        """Sentences on what, besides the signal, these features make a score depend on."""
        return []

    @property
    def relative_to_person(self) -> bool:
        """Whether a row depends on the subject's whole recording, and its mix of activities."""
        return any(one.per_subject for one in self.look_ahead(Timing()))


@dataclass(frozen=True, kw_only=True)
class NoFeatures(FeatureSet):
    """For models that read the signal themselves."""

    needs: ClassVar[frozenset[str]] = frozenset()

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        return np.empty((len(samples), 0)), []
