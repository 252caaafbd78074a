"""What the runner asks of a feature set."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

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

    def caveats(self) -> list[str]:
        """For the report, if a row depends on more of the person's data than its own window."""
        return []

    @property
    def relative_to_person(self) -> bool:
        """Whether a row depends on the person's whole recording, and its mix of activities."""
        return bool(self.caveats())


@dataclass(frozen=True, kw_only=True)
class NoFeatures(FeatureSet):
    """For models that read the signal themselves."""

    needs: ClassVar[frozenset[str]] = frozenset()

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        return np.empty((len(samples), 0)), []
