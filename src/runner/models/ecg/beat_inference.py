"""A trained `BeatNetwork` in NumPy. Importing torch would take longer than a whole prediction."""

from collections.abc import Mapping

import numpy as np

from runner.models.ecg.beat_windows import (
    COARSE_DILATIONS,
    COARSE_STEP,
    FINE_STEP,
    LATE_DILATIONS,
    POSITION_FRAMES,
    Window,
)

_NORM_EPSILON = 1e-5


def wavelet_frames(window: Window, steps: np.ndarray) -> np.ndarray:
    """As `BeatNetwork.frames`."""
    signals = steps.cumsum(axis=-1, dtype=float)
    area = signals.cumsum(axis=-1) - signals / 2

    def at(shift: int) -> np.ndarray:
        return area[..., window.margin + shift :][..., : window.length : FINE_STEP]

    frames = np.empty((*steps.shape[:3], len(window.half_widths), at(0).shape[-1]), np.float32)
    twice, knee = 2 * at(0), window.compression or 1
    for scale, half in enumerate(window.half_widths):
        size = (2 * half * window.frame_rate) ** 0.5 * knee
        frames[..., scale, :] = (twice - at(-half) - at(half)) / size
    if window.compression is not None:
        frames = np.copysign(np.log1p(np.abs(frames)), frames)
    return np.ascontiguousarray(frames.reshape(*steps.shape[:2], -1, frames.shape[-1]).mT)


class TrainedNetwork:
    """Its arrays are (beats, frames, channels)."""

    def __init__(self, window: Window, weights: Mapping[str, np.ndarray], habit: int) -> None:
        self._window, self._weights = window, weights
        self._folded: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._fine_habit, self._coarse_habit = np.split(
            weights["habits"][habit], [len(weights["early.0.bias"])]
        )
        _, half, n_scales = weights["projections"].shape
        self._projection = np.zeros((2 * n_scales, 2 * half), np.float32)
        self._projection[:n_scales, :half], self._projection[n_scales:, half:] = weights[
            "projections"
        ].mT

    def encode(self, frames: np.ndarray) -> np.ndarray:
        """Each lead's magnitudes, which are then averaged over any leads."""
        return np.abs(_times(frames, self._projection))

    def logits(self, pooled: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """As `BeatNetwork.forward`."""
        own, anchor, length = self._weights, self._window.anchor, self._window.length
        count, seen = len(seen), seen[:, ::FINE_STEP, None].astype(np.float32)
        entry = own["early.0.weight"][..., 0, 0].T
        position = np.arange(-anchor, length - anchor, FINE_STEP, dtype=np.float32)[:, None]
        fine = seen * _times(pooled, entry[:-2]) + (seen - 1) * entry[-2]
        fine += position / POSITION_FRAMES * entry[-1] + own["early.0.bias"]
        self._block(fine, "early.1", 1)
        down = own["down.weight"][:, :, 0].T.reshape(-1, len(own["down.bias"]))
        coarse = _times(fine.reshape(count, -1, len(down)), down)
        coarse += own["down.bias"] + self._coarse_habit
        for number, step in enumerate(COARSE_DILATIONS):
            self._block(coarse, f"coarse.{number}", step)
        up = own["up.weight"][:, :, 0].mT.reshape(coarse.shape[2], -1)
        fine += _times(coarse, up).reshape(fine.shape)
        fine += own["up.bias"] + self._fine_habit
        for number, step in enumerate(LATE_DILATIONS):
            self._block(fine, f"late.{number}", step)
        places = (_times(fine, own["exit.weight"].T) + own["exit.bias"]).reshape(count, length, -1)
        before = coarse[:, : anchor // COARSE_STEP]
        summed_up = np.hstack([before.mean(axis=1), before.max(axis=1)])
        presence = summed_up @ own["presence.weight"].T + own["presence.bias"]
        return np.concatenate([places.mT, presence[:, None].repeat(length, axis=2)], axis=1)

    def _block(self, hidden: np.ndarray, name: str, step: int) -> None:
        """In place."""
        if name not in self._folded:
            self._folded[name] = self._fold(name)
        (earlier, now, later), bias = self._folded[name]
        change = _times(hidden, now)
        change[:, step:] += _times(hidden, earlier)[:, :-step]
        change[:, :-step] += _times(hidden, later)[:, step:]
        change += bias
        hidden += np.maximum(change, 0, out=change)

    def _fold(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A block's taps and bias, with its batch normalization folded in."""
        gain, bias, mean, variance = (
            self._weights[f"{name}.1.{part}"]
            for part in ("weight", "bias", "running_mean", "running_var")
        )
        gain = gain / np.sqrt(variance + _NORM_EPSILON)
        taps = self._weights[f"{name}.0.weight"][:, :, 0].T * gain
        return np.ascontiguousarray(taps), bias - mean * gain


def _times(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """One product for all leading axes, where `@` would make one for each."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)
