"""The state that a recursive part, such as an online decoder, carries from push to push.

A stream runs the batch code on the last few rows of a sequence. That is enough for a part that
reads a bounded number of rows. A recursion depends on all earlier rows, so it resumes from the
state that it had reached after the last final row.
"""

from collections.abc import Callable, Iterator, Sequence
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


@dataclass(frozen=True)
class _Checkpoint:
    n_rows: int = 0
    """How many rows of the sequence led to the state."""
    state: Any = None
    outputs: np.ndarray | None = None
    """Of the last of those rows, which a later call may be given again as context."""


class Carry:
    """The states of all recursive parts within one sequence."""

    def __init__(self) -> None:
        self._checkpoints: dict[int, _Checkpoint] = {}
        self._reached: dict[int, _Checkpoint] = {}
        self._rows, self._final = range(0), range(0)

    @contextmanager
    def over(self, rows: range, final: range) -> Iterator[None]:
        """While the batch code runs on these `rows` of the sequence, to settle the `final` ones."""
        self._rows, self._final, self._reached = rows, final, {}
        token = _carry.set(self)
        try:
            yield
        finally:
            _carry.reset(token)
        self._checkpoints |= self._reached

    def resume(self, part: object, inputs: np.ndarray, advance: Advance) -> np.ndarray:
        checkpoint = self._checkpoints.get(id(part), _Checkpoint())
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
        self._reached[id(part)] = _Checkpoint(self._final.stop, state, outputs[:stop])
        return outputs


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
