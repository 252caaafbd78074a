"""The shape of the tConv network. Kept apart from it, so that a config check needs no torch."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le, Lt

from runner.core.bounds import PositiveInt
from runner.core.errors import ConfigError
from runner.signal.heart_sound import RATE

BANDS_HZ = ((25, 45), (45, 80), (80, 200), (200, 500))
CYCLE_SAMPLES = 2500
"""Every cycle counts as padded with zeros, or cut, to 2.5 s."""


@dataclass(frozen=True, kw_only=True)
class Design:
    filters: Literal["linear_phase", "unconstrained", "fixed"] = "linear_phase"
    taps: Annotated[int, Ge(3), Le(501)] = 61
    hidden: tuple[PositiveInt, ...] = (20,)
    """The sizes of the head's hidden layers."""
    dropout: Annotated[float, Ge(0), Lt(1)] = 0.5
    slices: Annotated[int, Ge(1), Le(50)] | None = None
    """If set, the head reads the log of each channel's mean in this many equal slices of the
    cycle. Otherwise it reads every frame, padding included, as in the paper."""

    def __post_init__(self) -> None:
        if self.taps % 2 == 0:
            raise ConfigError(f"The filters need an odd number of taps, not {self.taps}.")

    def initial_filters(self) -> np.ndarray:
        """Window-method band-pass filters, as (bands, taps)."""
        from scipy.signal import firwin

        cutoffs = [[edge for edge in band if edge < RATE / 2] for band in BANDS_HZ]
        return np.array([firwin(self.taps, c, pass_zero=False, fs=RATE) for c in cutoffs])
