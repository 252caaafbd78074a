"""The state that a recursive part, such as an online decoder, carries from push to push.

A stream runs the batch code on the last few rows of a sequence. That is enough for a part that
reads a bounded number of rows. A recursion depends on all earlier rows, so it resumes from the
state that it had reached after the last final row.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from runner.core.errors import ConfigError

Advance = Callable[[np.ndarray, Any], tuple[np.ndarray, Any]]
"""From some rows and the state before them (None at the start of a sequence): an output for each
row as if the sequence ended with them, and the state after them. It must not change its arguments.
"""
RowWise = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class _Checkpoint:
    n_rows: int = 0
    """How many rows of the sequence led to the state."""
    state: Any = None
    outputs: np.ndarray | None = None
    """Of the last of those rows, which a later call may be given again as context."""


class Carry:
    """The states of all recursive parts within one sequence."""

    def __init__(self, behind: int) -> None:
        """`behind` is the most rows before the first new one that the batch code is given."""
        self._behind = behind
        self._checkpoints: dict[Hashable, _Checkpoint] = {}
        self._reached: dict[Hashable, _Checkpoint] = {}
        self._rows, self._final = range(0), range(0)
        self._n_calls: Counter[int] = Counter()

    @contextmanager
    def over(self, rows: range, final: range) -> Iterator[None]:
        """While the batch code runs on these `rows` of the sequence, to settle the `final` ones."""
        self._rows, self._final, self._reached = rows, final, {}
        self._n_calls.clear()
        token = _carry.set(self)
        try:
            yield
        finally:
            _carry.reset(token)
        self._checkpoints = self._reached

    def resume(self, part: object, inputs: np.ndarray, advance: Advance) -> np.ndarray:
        key, checkpoint = self._checkpoint_of(part)
        if len(inputs) != len(self._rows) or checkpoint.n_rows != self._final.start:
            raise ConfigError(
                f"This model cannot run live: its {type(part).__name__} carries a state from "
                "window to window, but the part around it does not give it every window."
            )
        first, stop = (row - self._rows.start for row in (self._final.start, self._final.stop))
        outputs, state = advance(inputs[first:], checkpoint.state)
        if stop < len(inputs):  # the later rows will come again, perhaps with other inputs
            state = advance(inputs[first:stop], checkpoint.state)[1]
        if first and checkpoint.outputs is not None:
            outputs = np.concatenate([checkpoint.outputs[-first:], outputs])
        self._reached[key] = _Checkpoint(self._final.stop, state, self._last(outputs, stop))
        return outputs

    def recall(self, part: object, inputs: np.ndarray, compute: RowWise) -> np.ndarray:
        if len(inputs) != len(self._rows):  # some of the rows, and there is no telling which
            return compute(inputs)
        key, checkpoint = self._checkpoint_of(part)
        first, stop = (row - self._rows.start for row in (self._final.start, self._final.stop))
        if first and checkpoint.outputs is not None and checkpoint.n_rows == self._final.start:
            outputs = np.concatenate([checkpoint.outputs[-first:], compute(inputs[first:])])
        else:
            outputs = compute(inputs)
        self._reached[key] = _Checkpoint(self._final.stop, None, self._last(outputs, stop))
        return outputs

    def _last(self, outputs: np.ndarray, stop: int) -> np.ndarray:
        return outputs[max(stop - self._behind, 0) : stop].copy()

    def _checkpoint_of(self, part: object) -> tuple[Hashable, _Checkpoint]:
        """A part that is asked several times, as about rotated copies, has one for each time."""
        self._n_calls[id(part)] += 1
        key = id(part), self._n_calls[id(part)]
        return key, self._checkpoints.get(key, _Checkpoint())


_carry: ContextVar[Carry | None] = ContextVar("carry", default=None)


def is_streaming() -> bool:
    return _carry.get() is not None


def along_sequences(
    part: object, inputs: np.ndarray, lengths: Sequence[int], advance: Advance
) -> np.ndarray:
    """Run the one recursion of `part` over sequences of these lengths, laid end to end.

    >>> def running_sum(rows, total):
    ...     sums = (total or 0) + rows.cumsum()
    ...     return sums, sums[-1]
    >>> along_sequences(None, np.ones(5), [3, 2], running_sum)
    array([1., 2., 3., 1., 2.])
    """
    if (carry := _carry.get()) is not None:
        return carry.resume(part, inputs, advance)
    sequences = np.split(inputs, np.cumsum(lengths)[:-1])
    return np.concatenate([advance(rows, None)[0] for rows in sequences])


def row_by_row(part: object, inputs: np.ndarray, compute: RowWise) -> np.ndarray:
    """`compute(inputs)`. A stream recalls the results for rows that it gives again as context.

    This only saves time, for a costly learner in a model that keeps many earlier windows.
    """
    carry = _carry.get()
    return compute(inputs) if carry is None else carry.recall(part, inputs, compute)
