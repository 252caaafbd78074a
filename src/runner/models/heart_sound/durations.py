"""How long each heart state lasts, given the length of the cycle. All lengths are in frames."""

from dataclasses import dataclass

import numpy as np

from runner.signal.heart_envelopes import FRAME_RATE, LONGEST_CYCLE_S

_LENGTHS = np.arange(1, round(1.25 * LONGEST_CYCLE_S * FRAME_RATE))


@dataclass(frozen=True)
class Durations:
    """The defaults are the adult values of Schmidt et al. (2010), for use without marks."""

    s1: float = 0.122 * FRAME_RATE
    s2: float = 0.094 * FRAME_RATE
    interval_scale: float = 0.35 * FRAME_RATE**0.5
    """From S1 to S2 takes about this times the root of the cycle, as Bazett found for QT."""

    @classmethod
    def of_cycles(cls, cycles_s: np.ndarray) -> "Durations":
        """From rows of `heart_states.whole_cycles`."""
        if not len(cycles_s):
            return cls()
        s1, systole, s2, diastole = np.diff(cycles_s).T * FRAME_RATE
        scale = (s1 + systole) / np.sqrt(s1 + systole + s2 + diastole)
        return cls(float(np.median(s1)), float(np.median(s2)), float(np.median(scale)))

    def usual_interval(self, cycle: float) -> float:
        return float(self.interval_scale * np.sqrt(cycle))

    def log_probabilities(self, cycle: float, interval: float, rhythm_spread: float) -> np.ndarray:
        """(states, lengths): Gaussians, cut off at four standard deviations."""
        rest = cycle - interval
        s1, s2 = min(self.s1, 0.55 * interval), min(self.s2, 0.5 * rest)
        means = np.array([s1, interval - s1, s2, rest - s2])
        spreads = np.array([0.022, 0.025, 0.022, 0.006]) * FRAME_RATE
        spreads[-1] = max(spreads[-1] + rhythm_spread * means[-1], 1)
        z = (_LENGTHS - means[:, None]) / spreads[:, None]
        scores = np.where(np.abs(z) <= 4, -(z**2) / 2, -np.inf)
        return np.asarray(scores - np.log(np.exp(scores).sum(axis=1, keepdims=True)))
