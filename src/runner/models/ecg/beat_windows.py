"""Each beat as a window of fixed length, beside the average of the like beats around it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from runner.models.ecg.strips import Strip, Wavelets

_BEFORE_S, _AFTER_S = 0.544, 0.864
"""From the middle of the QRS complex: room for a PR of 0.4 s and a QT of 0.8 s."""
COARSE_STEP = 8
"""The frames on each side of the anchor are a multiple of this."""
FINE_STEP = 2
COARSE_DILATIONS, LATE_DILATIONS = (1, 2, 4, 8, 1), (2, 1)
POSITION_FRAMES = 64
_HALF_QRS_S = 0.08
_NEIGHBOURS = 3
_LEAST_LIKENESS = 0.8
"""The correlation from which two complexes count as the same kind of beat."""


@dataclass(frozen=True)
class Window:
    """What a network sees of a beat. Lengths are in frames."""

    anchor: int
    length: int
    half_widths: tuple[int, ...]
    frame_rate: float
    compression: float | None

    @classmethod
    def of(cls, wavelets: Wavelets) -> Self:
        rate = wavelets.frame_rate
        before, after = (COARSE_STEP * round(s * rate / COARSE_STEP) for s in (_BEFORE_S, _AFTER_S))
        half_widths = tuple(max(round(ms * rate / 1000), 1) for ms in wavelets.half_widths_ms)
        return cls(before, before + after, half_widths, rate, wavelets.compression)

    @property
    def margin(self) -> int:
        """What the widest wavelet needs beyond each end."""
        return max(self.half_widths)

    def frames(self, strip: Strip, margin: int = 0) -> np.ndarray:
        """(beats, frames): the strip's frame numbers in each beat's window."""
        return strip.anchor[:, None] - self.anchor + np.arange(-margin, self.length + margin)

    def cut(self, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        """The steps from frame to frame, and the frames that no gap or edge hides.

        Steps are (beats, leads, 2, frames with margins): the beat's own, and the average. That
        brings out a P wave from noise, and cancels the waves of fibrillation.
        """
        wide = self.frames(strip, self.margin)
        held = wide.clip(strip.unbroken[:, :1], strip.unbroken[:, 1:])
        own = strip.signal[:, held]
        steps = np.diff(own, axis=2, prepend=own[..., :1]).astype(np.float32)
        known = ((wide == held) & strip.usable[..., None]).astype(np.float32)
        steps *= strip.usable[..., None]
        alike = self._alike(steps)
        usual = alike @ (steps * known) / np.maximum(alike @ known, 1)
        seen = (wide == held)[:, self.margin : -self.margin]
        return np.stack([steps, usual], axis=2).swapaxes(0, 1), seen

    def _alike(self, steps: np.ndarray) -> np.ndarray:
        """(beats, beats): 1 for near beats whose complexes have one shape, and for itself."""
        middle, reach = self.margin + self.anchor, round(_HALF_QRS_S * self.frame_rate)
        shapes = steps[..., middle - reach : middle + reach].cumsum(axis=2)
        shapes = np.hstack(list(shapes - shapes.mean(axis=2, keepdims=True)))
        shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-30)
        numbers = np.arange(len(shapes))
        apart = np.abs(numbers[:, None] - numbers)
        alike = (shapes @ shapes.T > _LEAST_LIKENESS) & (apart <= _NEIGHBOURS)
        return np.asarray(alike | (apart == 0), np.float32)


def median_position(chances: np.ndarray) -> np.ndarray:
    """Along the last axis, with each chance spread evenly around its index."""
    total = chances.cumsum(axis=-1)
    index = (total < 0.5).sum(axis=-1, keepdims=True)
    excess = np.take_along_axis(total, index, -1) - 0.5
    return np.asarray((index + 0.5 - excess / np.take_along_axis(chances, index, -1))[..., 0])
