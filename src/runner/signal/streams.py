"""Apply a step to a signal that arrives in blocks, with the result that the whole would give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.errors import ConfigError
from runner.core.recording import Recording


class SignalStream(ABC):
    """Takes the consecutive blocks of one recording. No block is empty; None stands for that."""

    @abstractmethod
    def push(self, block: Recording) -> Recording | None:
        """The samples of the result that no later block can change."""

    def close(self) -> Recording | None:
        """The rest of the result, since the recording ends here."""
        return None


class InTurn(SignalStream):
    """Several streams, each of which takes the result of the one before it."""

    def __init__(self, streams: Sequence[SignalStream]) -> None:
        self._streams = streams

    def push(self, block: Recording) -> Recording | None:
        result: Recording | None = block
        for stream in self._streams:
            result = None if result is None else stream.push(result)
        return result

    def close(self) -> Recording | None:
        result = None
        for stream in self._streams:
            result = joined(None if result is None else stream.push(result), stream.close())
        return result


class InContext(SignalStream):
    """Runs a step that reads a bounded number of samples on each block and those around it."""

    def __init__(self, apply: Callable[[Recording], Recording], behind: int, ahead: int) -> None:
        self._apply, self._behind, self._ahead = apply, behind, ahead
        self._kept: Recording | None = None
        self._n_done = 0
        """How many of the kept samples are only context, and have been given already."""

    def undecided(self, recent: Recording) -> int:
        """How many of the last samples of the result depend on what comes next."""
        return self._ahead

    def push(self, block: Recording) -> Recording | None:
        recent = joined(self._kept, block)
        assert recent is not None
        return self._advance(recent, max(len(recent) - self.undecided(recent), self._n_done))

    def close(self) -> Recording | None:
        return None if self._kept is None else self._advance(self._kept, len(self._kept))

    def _advance(self, recent: Recording, stop: int) -> Recording | None:
        result = None
        if stop > self._n_done:
            whole = self._apply(recent)
            if len(whole) != len(recent):
                raise ConfigError(
                    "This model cannot run live: a preprocessing step of your own changes the "
                    "number of samples. Use preprocessing=resample with preprocessing.causal=true."
                )
            result = between(whole, self._n_done, stop)
        first = max(stop - self._behind, 0)
        self._kept, self._n_done = between(recent, first, len(recent)), stop - first
        return result


def between(recording: Recording, start: int, stop: int) -> Recording | None:
    """These samples; as a copy, so that keeping them does not keep a long block alive."""
    if start >= stop:
        return None
    if stop - start == len(recording):
        return recording
    rows = np.arange(start, stop)
    return replace(recording, signal=recording.signal[rows], **recording.truth_at(rows))


def joined(earlier: Recording | None, later: Recording | None) -> Recording | None:
    """Two consecutive blocks as one, with their truth."""
    if earlier is None or later is None:
        return later if earlier is None else earlier
    blocks = (earlier, later)
    truth = {**earlier.truth, **later.truth}
    for name, values in truth.items():
        if not np.isscalar(values):
            unknown = [np.full((len(block), *np.shape(values)[1:]), np.nan) for block in blocks]
            parts = (b.truth.get(name, nans) for b, nans in zip(blocks, unknown, strict=True))
            truth[name] = np.concatenate(list(parts))
    return replace(
        later,
        signal=np.concatenate([block.signal for block in blocks]),
        labels=joined_labels([block.labels for block in blocks], [len(b) for b in blocks]),
        truth=truth,
    )


def joined_labels(
    parts: Sequence[pd.Categorical | None], lengths: Sequence[int]
) -> pd.Categorical | None:
    """Only the labels that occur remain categories, so that these cannot pile up over time."""
    if all(labels is None for labels in parts):
        return None
    code_of: dict[str, int] = {}
    codes = []
    for labels, length in zip(parts, lengths, strict=True):
        if labels is None:
            codes.append(np.full(length, -1))
            continue
        names = labels.categories.tolist()
        new = np.full(len(names) + 1, -1)
        for code in np.unique(labels.codes[labels.codes >= 0]):
            new[code] = code_of.setdefault(names[code], len(code_of))
        codes.append(new[labels.codes])
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(list(code_of), dtype="str"))
