"""Feature sets that describe the sound of each row on its own."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge

from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.features.base import FeatureSet
from runner.signal.heart_sound import sound_at


@dataclass(frozen=True, kw_only=True)
class SoundFeatures(FeatureSet):
    """Cached sound by sound, so that a corpus is described once, whatever it is fused with."""

    needs: ClassVar[frozenset[str]] = frozenset()

    rate: Annotated[float, Ge(1000)] = 2000.0
    """All sound is brought to this rate. Keep it at or below the lowest of the corpora in use."""

    @abstractmethod
    def describe(self, sound: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def names(self) -> list[str]: ...

    def extract(self, samples: Samples) -> tuple[np.ndarray, list[str]]:
        names = self.names()
        features = np.empty((len(samples), len(names)))
        spans = zip(samples.column("first"), samples.column("size"), strict=True)
        for row, (recording, span) in enumerate(zip(samples.row_recordings(), spans, strict=True)):
            sound = sound_at(_part(recording, *span), self.rate)
            features[row] = remember("sound_features", _describe, self, sound)
        return np.where(np.isfinite(features), features, np.nan), names


def _part(recording: Recording, first: int, size: int) -> Recording:
    return replace(recording.blind(), signal=recording.signal[first : first + size], times=None)


def _describe(features: SoundFeatures, sound: np.ndarray) -> np.ndarray:
    return features.describe(sound)
