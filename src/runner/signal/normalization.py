"""Which statistics put the data on a common scale."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from runner.core.errors import DataError
from runner.core.look_ahead import LookAhead, Timing, reads_whole_subject
from runner.core.recording import Recording

_CHUNK = 2**18


@dataclass(frozen=True, kw_only=True)
class Normalization:
    """Which statistics put the data on a common scale."""

    per_subject: bool = False
    """Z-score each channel by the person's own whole signal, before features are computed."""
    scale_features: bool = True
    """Z-score each feature by the training part of the fold."""

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        declared = reads_whole_subject("the normalization per subject", "normalization=feature")
        return declared if self.per_subject else []


def subject_scales(recordings: Iterable[Recording]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Mean and standard deviation per person and channel. A flat channel gets a spread of 1."""
    chunks: dict[str, list[np.ndarray]] = {}
    for recording in recordings:
        pieces = np.split(recording.signal, range(_CHUNK, len(recording), _CHUNK))
        chunks.setdefault(recording.subject, []).extend(pieces)
    scales = {}
    for subject, pieces in chunks.items():
        if len({piece.shape[1] for piece in pieces}) > 1:
            raise DataError(
                f"The recordings of subject '{subject}' differ in their channels, so they cannot "
                "share one z-score. Use normalization=feature."
            )
        count = np.maximum(sum((~np.isnan(piece)).sum(axis=0) for piece in pieces), 1)
        mean = np.asarray(sum(np.nansum(piece, axis=0, dtype=float) for piece in pieces) / count)
        spread = np.sqrt(sum(np.nansum((piece - mean) ** 2, axis=0) for piece in pieces) / count)
        scales[subject] = mean, np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)
    return scales
