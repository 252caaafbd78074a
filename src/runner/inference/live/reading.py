"""Turn what is pushed into a stream, be it arrays or pieces of a table, into blocks of signal."""

import copy
import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.from_arrays import cut_up
from runner.core.recording import MEASURED_RATE, Recording
from runner.core.values import VALUE, numbers_in
from runner.datasets.own.cleaning import clean
from runner.datasets.own.matching import UNNAMED
from runner.datasets.own.timeline import times_of
from runner.datasets.table import Table
from runner.inference.live.table_pieces import Key, TablePieces, key_of
from runner.inference.live.timed_rows import TimedRows
from runner.readers.readings import Evidence, Notes, Readings
from runner.readers.tables.attributes import attribute_name
from runner.readers.tables.sheet import Sheet
from runner.readers.times import DAY, NO_TIME, Clock

log = logging.getLogger(__name__)

ONLY_OF_ARRAYS = ("channels", "subjects", "time_axis")
_ARRAY_SETTINGS = ("rate", *ONLY_OF_ARRAYS, "kinds", "units", "attributes")


@dataclass(frozen=True, eq=False)
class Block:
    """The next samples of a recording, on a regular grid."""

    recording: Recording
    opening: Dataset
    """The same object for all blocks of a recording: what is known of it from its first rows."""


def _assumed_rate(rate: float) -> float:
    log.warning(
        "warning: the samples have no times, so they are taken to come at the model's rate of "
        "%g Hz. State their rate with dataset.rate (in Python, rate=...).",
        rate,
    )
    return rate


class ArrayReader:
    """Arrays of (samples, channels), which all belong to one recording."""

    def __init__(self, channels: tuple[str, ...], rate: float, reading: Mapping[str, Any]) -> None:
        if unknown := [key for key in reading if key not in _ARRAY_SETTINGS]:
            raise ConfigError(
                f"The setting {unknown[0]} does not apply to arrays. Push DataFrames instead, or "
                f"use only {', '.join(_ARRAY_SETTINGS)}."
            )
        settings = {"channels": channels, **reading}
        self._is_transposed = settings.pop("time_axis", None) in (1, -1)
        settings["rate"] = _assumed_rate(rate) if settings.get("rate") is None else settings["rate"]
        names = settings["channels"]
        first_row = np.ones((1, 1 if isinstance(names, str) else len(names)))
        self._opening = Dataset.from_arrays(first_row, time_axis=0, **settings)

    def forked(self) -> Self:
        return self

    def push(self, samples: Any) -> list[Block]:
        template = self._opening.recordings[0]
        width = len(template.channels)
        if not (hasattr(samples, "__array__") or isinstance(samples, list | tuple)):
            raise DataError(f"Push a DataFrame or an array, not a {type(samples).__name__}.")
        try:
            given = np.asanyarray(samples)
        except ValueError:
            raise DataError("The rows of these samples differ in length.") from None
        if not given.size:
            return []
        if given.ndim == 1:  # the samples of the only channel, or else one sample of all
            given = given[:, None] if width == 1 else given[None]
        elif self._is_transposed:
            given = given.T
        if given.shape[1:] != (width,):
            raise DataError(
                f"The array has shape {np.shape(samples)}, but a stream takes (samples, {width}) "
                f"for the channels {', '.join(template.channels)}."
            )
        (signal,) = cut_up(given, width, 0).signals
        signal[np.isinf(signal)] = np.nan
        return [Block(replace(template, signal=signal), self._opening)]

    def close(self) -> list[Block]:
        return []


class TableReader:
    """The pieces of a table. A new subject or recording in it ends the one before."""

    def __init__(self, loader: Table, rate: float, fewest_first_rows: int) -> None:
        if loader.labels:
            raise ConfigError(
                "A stream cannot read a labels table. Leave out dataset.labels; a label column "
                "beside the signal is read."
            )
        self._pieces, self._model_rate = TablePieces(loader, fewest_first_rows), rate
        self._notes, self._untimed_rate = Notes(), 0.0
        self._key: Key | None = None
        self._attributes: Mapping[str, str | float] = {}
        self._ended: frozenset[Key] = frozenset()
        self._timed: TimedRows | None = None
        self._last_time: int | None = None
        self._opening: Dataset | None = None
        self._piece = 0

    def forked(self) -> Self:
        """A copy whose use leaves this reader as it is, in case the next piece is refused."""
        twin = copy.copy(self)
        twin._pieces, twin._timed = copy.copy(self._pieces), copy.copy(self._timed)
        return twin

    def push(self, piece: Sheet) -> list[Block]:
        return [block for part in self._pieces.push(piece) for block in self._blocks(part)]

    def close(self) -> list[Block]:
        blocks = [block for part in self._pieces.close() for block in self._blocks(part)]
        return [*blocks, *self._end_recording()]

    def _blocks(self, part: Readings) -> Iterator[Block]:
        if (key := key_of(part)) != self._key:
            if key in self._ended:
                raise DataError(
                    f"{part.origin}: the rows of '{'_'.join(filter(None, key))}' go on after "
                    "those of another subject or recording. Open a stream for each of them."
                )
            yield from self._end_recording()
            self._key, self._attributes = key, part.attributes
        self._require_same_covariates(part)
        loader = self._pieces.loader
        for rows in clean([self._prepared(part)], loader, self._notes):
            if rows.rate is not None:
                yield self._block(1, rows)
                continue
            self._timed = self._timed or TimedRows(loader.rate or self._model_rate, loader)
            yield from (self._block(*numbered) for numbered in self._timed.push(rows))

    def _require_same_covariates(self, part: Readings) -> None:
        for name in map(attribute_name, self._pieces.loader.attributes):
            if name in part.attributes and part.attributes[name] != self._attributes.get(name):
                raise DataError(
                    f"{part.origin}: the covariate '{name}' is not what it was in the subject's "
                    "first rows. Give it one value, from the first row on."
                )

    def _end_recording(self) -> Iterator[Block]:
        if self._timed is not None:
            yield from (self._block(*numbered) for numbered in self._timed.close())
        self._ended |= {self._key} if self._key else set()
        self._timed, self._last_time, self._piece = None, None, 0

    def _prepared(self, part: Readings) -> Readings:
        """With what only earlier pieces can tell: the rate, or how often midnight has passed."""
        if part.subject:
            part = replace(part, subject_by=Evidence.COLUMN)
        else:
            part = replace(part, subject=UNNAMED)
        if part.times is None and not (part.rate or self._pieces.loader.rate):
            self._untimed_rate = self._untimed_rate or _assumed_rate(self._model_rate)
            return replace(part, rate=self._untimed_rate)
        if part.times is None or part.times.clock is not Clock.TIME_OF_DAY:
            return part
        micros = part.times.micros.copy()
        if len(known := micros[micros != NO_TIME]):
            days, before = divmod(known[0] if self._last_time is None else self._last_time, DAY)
            if known.max() < DAY:
                known = known + DAY * (days + np.cumsum(np.diff(known, prepend=before) < -DAY // 2))
            micros[micros != NO_TIME], self._last_time = known, int(known[-1])
        return replace(part, times=replace(part.times, micros=micros, clock=Clock.ELAPSED))

    def _block(self, piece: int, rows: Readings) -> Block:
        if piece != self._piece or self._opening is None:
            self._opening, self._piece = self._opened(piece, rows), piece
        labels, truth = rows.labels, {}
        if self._pieces.loader.numeric_labels and labels is not None:
            values = numbers_in(labels)
            labels, truth = (labels, {}) if values is None else (None, {VALUE: values})
        template = self._opening.recordings[0]
        recording = replace(template, signal=rows.values, labels=labels, truth=truth)
        return Block(recording, self._opening)

    def _opened(self, piece: int, rows: Readings) -> Dataset:
        """The loader names and dates a recording, from a stand-in for its first sample."""
        first = replace(rows, values=np.ones_like(rows.values[:1]), labels=None)
        loader = replace(self._pieces.loader, rate=rows.rate)
        dataset = loader.dataset([replace(first, times=times_of(rows)[:1])], Notes())
        (recording,) = dataset.recordings
        if self._timed is not None and not self._pieces.loader.rate:
            info = {
                **recording.info,
                MEASURED_RATE: min(self._timed.row_rate(rows), recording.rate),
            }
            recording = replace(recording, info=info)
        name = recording.name if piece == 1 else f"{recording.name}_{piece}"
        return replace(dataset, recordings=(replace(recording, name=name),))
