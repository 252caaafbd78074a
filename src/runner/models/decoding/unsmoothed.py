"""A decoder that labels each frame alone."""

from dataclasses import dataclass

import numpy as np

from runner.core.look_ahead import LookAhead, Timing
from runner.models.decoding.decoder import Decoder


@dataclass(eq=False, repr=False, kw_only=True)
class Unsmoothed(Decoder):
    """Tunes the classes' priors and calibrates as any decoder does, but smooths nothing."""

    def path(self, emissions: np.ndarray, lengths: list[int]) -> np.ndarray:
        return np.asarray(emissions.argmax(axis=1))

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        return []

    def look_back(self) -> int:
        return 0
