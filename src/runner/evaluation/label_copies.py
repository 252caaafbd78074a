"""Find channels that are the label under another name, as a column of class codes is."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from runner.core.recording import Recording

_ROWS = 200
"""Of each recording. A measured channel is cleared by its first recording."""


def label_copies(recordings: Sequence[Recording]) -> list[str]:
    """The channels with one value for each class, and not the same for all."""
    channels = recordings[0].channels if recordings else ()
    suspects: dict[str, dict[str, float]] = {channel: {} for channel in channels}
    for recording in recordings:
        rows = slice(None, None, len(recording) // _ROWS + 1)
        signal = recording.signal[rows]
        labels = (
            [recording.label] * len(signal) if recording.labels is None else recording.labels[rows]
        )
        columns = dict(zip(recording.channels, signal.T, strict=True))
        for channel, by_class in list(suspects.items()):
            if channel not in columns or not _agree(by_class, labels, columns[channel]):
                del suspects[channel]
        if not suspects:
            break
    return [channel for channel, by_class in suspects.items() if len(set(by_class.values())) > 1]


def _agree(by_class: dict[str, float], labels: Sequence[str | None], column: np.ndarray) -> bool:
    """Whether each class has its one value here too. New classes are added to `by_class`."""
    return all(
        by_class.setdefault(label, value) == value
        for label, value in zip(labels, column, strict=True)
        if isinstance(label, str) and not pd.isna(value)
    )
