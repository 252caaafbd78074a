"""Rows with time stamps, put on a regular grid as they arrive."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from runner.core.errors import DataError
from runner.datasets.own import grid
from runner.datasets.own.rates import causally_at_rate, samples_until_end
from runner.datasets.own.timeline import in_order, joined_times, times_of
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.times import SECOND
from runner.signal.causal_resampling import first_row_needed, slots_of
from runner.signal.streams import joined_labels

_MOST_JITTER = 0.45
"""In samples, from the earliest stamp to the latest. Within this range every row has the same
nearest sample, wherever `predict` would place the grid among the stamps of the whole file."""
_MOST_REPEATED, _FEWEST_REPEATED = 0.15, 10
"""With more rows than this at the time of another, `predict` may refuse them or space them out."""
_RATE_ROWS = 200
"""The rate of the rows, on which the longest gap depends, is measured on this many."""
_READ_CAUSALLY = (
    "This model was trained on data that is put on a grid by the times of a whole file. To average "
    "or hold values as they arrive instead, set dataset.causal=true (in Python, causal=True). The "
    "stream then equals predict with the same setting."
)


class TimedRows:
    """The rows of one subject and session. A very long gap starts a new piece, as in a file.

    No attribute is changed in place, so a shallow copy can be thrown away after an error.
    """

    def __init__(self, rate: float, options: ReadOptions) -> None:
        self._rate, self._options = rate, options
        self._kept: Readings | None = None
        self._start = self._n_given = self._n_pieces = 0
        """The time of this piece's first row, its samples so far, and the pieces with samples."""
        self._recent = np.empty(0, np.int64)
        self._n_rows = self._n_repeated = self._n_steps = self._n_single_steps = 0
        self._jitter = (0.0, 0.0)

    def push(self, rows: Readings) -> Iterator[tuple[int, Readings]]:
        """The final samples, each block with the number of its piece, counted from 1."""
        micros = times_of(rows).micros
        before = self._recent[-1:] if len(self._recent) else micros[:1]
        steps = np.diff(micros, prepend=before)
        self._require_order(rows, steps[not len(self._recent) :])
        self._recent = np.unique(np.concatenate([self._recent, micros]))
        splits = np.flatnonzero(steps > grid.longest_gap(self._rate))
        if len(splits):  # slower rows are allowed a longer gap
            splits = np.flatnonzero(steps > grid.longest_gap(min(self.row_rate(rows), self._rate)))
        self._recent = self._recent[-_RATE_ROWS:].copy()
        for number, (first, stop) in enumerate(pairwise([0, *splits, len(micros)])):
            if number:
                yield from self.close(is_split=True)
            if stop > first:
                yield from self._add(rows.take(np.arange(first, stop)) if len(splits) else rows)

    def close(self, is_split: bool = False) -> Iterator[tuple[int, Readings]]:
        if (kept := self._kept) is not None:
            is_stray = times_of(kept).micros[-1] == self._start and (is_split or self._n_pieces)
            if not is_stray:
                yield from self._samples(kept, has_ended=True)
        self._kept, self._n_given, self._jitter = None, 0, (0.0, 0.0)

    def row_rate(self, rows: Readings) -> float:
        """That of the latest rows, in Hz."""
        times = replace(times_of(rows), micros=self._recent, offsets=None)
        return grid.infer_rate([replace(rows, times=times)]) or self._rate

    def _add(self, rows: Readings) -> Iterator[tuple[int, Readings]]:
        if self._kept is None:
            self._start = int(times_of(rows).micros[0])
        if not self._options.causal:
            self._require_regular(rows)
        yield from self._samples(_joined(self._kept, rows), has_ended=False)

    def _places(self, micros: np.ndarray) -> np.ndarray:
        return np.asarray((micros - self._start) * (self._rate / SECOND))

    def _samples(self, rows: Readings, has_ended: bool) -> Iterator[tuple[int, Readings]]:
        distinct = rows
        if not np.diff(times_of(rows).micros).all():
            distinct = in_order(rows, ReadOptions(same_time="average"), Notes())
        places, begin = self._places(times_of(distinct).micros), self._n_given
        # The latest sample stays open, since the next row may fall into it too.
        stop = int(slots_of(places[-1]))
        if has_ended:
            stop = samples_until_end(distinct, self._start, self._rate)
        self._kept = rows
        if stop <= begin:
            return
        grid.check_size((stop - begin) * len(rows.channels), self._rate, "the stream")
        if self._options.causal:
            block = causally_at_rate(distinct, self._start, self._rate, stop, begin)
            needed = first_row_needed(places, stop)
        else:
            block, needed = self._nearest(distinct, slots_of(places), stop), len(places) - 1
        is_needed = times_of(rows).micros >= times_of(distinct).micros[needed]
        self._kept, self._n_given = rows.take(np.flatnonzero(is_needed)), stop
        self._n_pieces += not begin
        yield self._n_pieces, block

    def _nearest(self, rows: Readings, slots: np.ndarray, stop: int) -> Readings:
        """Each row at its nearest sample. The first row is at the first sample still to give."""
        exact = self._start + np.rint(slots * (SECOND / self._rate)).astype(np.int64)
        rows = replace(rows, times=replace(times_of(rows), micros=exact))
        length = stop - self._n_given
        block = grid.on_grid(rows, grid.Piece(0, len(slots), length), self._rate, Notes())
        labels = None if block.labels is None else block.labels[:length]
        return replace(block, values=block.values[:length], labels=labels)

    def _require_order(self, rows: Readings, steps: np.ndarray) -> None:
        if (steps < 0).any():
            raise DataError(
                f"{rows.origin}: the time goes back by {-steps[steps < 0][0] / SECOND:g} s. A "
                "stream takes its rows in the order of time. If the clocks were put back, give "
                "the times in UTC or with their UTC offset."
            )
        self._n_rows += len(steps)
        self._n_repeated += int((steps == 0).sum())
        is_asked_for = self._options.same_time == "average" and not self._options.rate
        most = max(_FEWEST_REPEATED, _MOST_REPEATED * self._n_rows)
        if self._n_repeated > most and not is_asked_for:
            raise DataError(
                f"{rows.origin}: {self._n_repeated:,} rows have the same time as the row before. "
                "If the time stamps are too coarse, set dataset.columns.time=false and "
                "dataset.rate. To average such rows, set dataset.same_time=average and no rate."
            )

    def _require_regular(self, rows: Readings) -> None:
        """That the rows lie on the model's grid, so that a whole file would be put there too."""
        earlier = self._recent[:0] if self._kept is None else times_of(self._kept).micros[-1:]
        places = self._places(np.concatenate([earlier, times_of(rows).micros]))
        slots = slots_of(places)
        errors, steps = places - slots, np.diff(slots)
        self._jitter = (min(self._jitter[0], errors.min()), max(self._jitter[1], errors.max()))
        self._n_steps += len(steps)
        self._n_single_steps += int((steps == 1).sum())
        is_slower = 2 * self._n_single_steps < self._n_steps and not self._options.rate
        if self._jitter[1] - self._jitter[0] > _MOST_JITTER or not steps.all() or is_slower:
            raise DataError(
                f"{rows.origin}: the time stamps do not follow the model's rate of "
                f"{self._rate:g} Hz closely. {_READ_CAUSALLY}"
            )


def _joined(earlier: Readings | None, later: Readings) -> Readings:
    if earlier is None:
        return later
    parts = (earlier, later)
    return replace(
        later,
        counts=None,
        values=np.concatenate([part.values for part in parts]),
        times=joined_times([times_of(part) for part in parts]),
        labels=joined_labels([p.labels for p in parts], [len(p.values) for p in parts]),
    )
