"""Read a table that arrives in pieces as the whole of it would be read.

The reader finds the columns' roles and the unit of time from their content, and one row says too
little. Each piece is therefore read together with the first rows of the table.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from runner.core.errors import DataError
from runner.datasets.own.familiar_folders import for_all_files
from runner.datasets.table import Table
from runner.readers.inherited import with_settings
from runner.readers.readings import Notes, Readings
from runner.readers.tables.familiar_tables import read_table_signals
from runner.readers.tables.sheet import Column, Sheet, text_array
from runner.readers.times import Clock
from runner.utilities.text import some_of

MOST_FIRST_ROWS = 20
Key = tuple[str, ...]


def key_of(part: Readings) -> Key:
    """What the rows of one recording have in common."""
    return part.subject, part.day, part.recording, part.source, part.partition


class TablePieces:
    """No attribute is changed in place, so a shallow copy can be thrown away after an error."""

    def __init__(self, loader: Table, fewest_first_rows: int) -> None:
        self.loader = loader
        """Once the first rows are read, with the settings that the table inherits."""
        self._options, self._fewest, self._notes = loader, fewest_first_rows, Notes()
        self._head: Sheet | None = None
        self._head_parts: dict[Key, Readings] | None = None
        """How the first rows were read. None while there are too few of them."""

    def push(self, piece: Sheet) -> list[Readings]:
        """The new rows, with a part for each recording."""
        sheet = piece if self._head is None else _joined(self._head, piece)
        if self._head_parts is not None:
            return self._without_head(self._read(sheet))
        self._head = sheet
        return self.close() if len(sheet) >= self._fewest else []

    def close(self) -> list[Readings]:
        """The rows that are still waiting for more of their kind."""
        if (sheet := self._head) is None or self._head_parts is not None:
            return []
        parts = self._read(sheet)
        self.loader = for_all_files(parts, self.loader)
        self._fix_settings(sheet, parts)
        rows = np.arange(min(len(sheet), MOST_FIRST_ROWS))
        self._head = replace(sheet, columns=[column.take(rows) for column in sheet.columns])
        self._head_parts = {key_of(part): part for part in self._read(self._head)}
        return parts

    def _read(self, sheet: Sheet, options: Table | None = None) -> list[Readings]:
        parts = read_table_signals(sheet, options or self._options, self._notes)
        parts = [part for part in parts if part.from_beats is None]
        if not parts or len(set(map(key_of, parts))) < len(parts):
            raise DataError(
                f"{sheet.name} holds beat intervals, or a row for each sensor's reading. A stream "
                "takes a row for each moment, with a column for each of the model's channels."
            )
        return parts

    def _fix_settings(self, sheet: Sheet, parts: list[Readings]) -> None:
        """State what was found, so that later rows cannot suggest otherwise and are read faster."""

        def adopts(settings: dict[str, Any]) -> bool:
            options = with_settings(self._options, settings)
            with suppress(DataError):
                found = self._read(sheet, options)
                if len(found) == len(parts) and all(map(_begins_with, found, parts)):
                    self._options = options
            return self._options is options

        adopts({"columns.type": False})
        times = parts[0].times
        if times is not None and times.clock is Clock.ELAPSED and not self._options.time_unit:
            any(adopts({"time_unit": unit}) for unit in ("s", "ms", "us", "ns"))

    def _without_head(self, parts: list[Readings]) -> list[Readings]:
        found, known = {key_of(part): part for part in parts}, self._head_parts or {}
        if not all(key in found and _begins_with(found[key], known[key]) for key in known):
            raise DataError(
                f"{parts[0].origin}: the new rows change how the first rows would be read. Say "
                "how to read them, with dataset.columns, dataset.time_unit, dataset.day_first or "
                "dataset.decimal."
            )
        new = []
        for key, part in found.items():
            rows = np.arange(len(known[key].values) if key in known else 0, len(part.values))
            new += [part.take(rows)] if len(rows) else []
        return new


def _begins_with(part: Readings, head: Readings) -> bool:
    count = len(head.values)
    if not np.array_equal(part.values[:count], head.values, equal_nan=True):
        return False
    if part.times is None or head.times is None:
        return part.times is head.times
    return np.array_equal(part.times.micros[:count], head.times.micros)


def _joined(head: Sheet, piece: Sheet) -> Sheet:
    expected, found = ([column.header for column in sheet.columns] for sheet in (head, piece))
    if sorted(expected) != sorted(found):
        raise DataError(
            f"{piece.name} has the columns {some_of(found, 12)}, but the first rows had "
            f"{some_of(expected, 12)}. Give the same columns every time."
        )
    columns = (
        piece.columns if found == expected else [piece.columns[found.index(h)] for h in expected]
    )
    return replace(head, columns=list(map(_joined_column, head.columns, columns)))


def _joined_column(head: Column, piece: Column) -> Column:
    count, in_head, in_piece = len(head.cells), head.locate, piece.locate
    cells = [head.cells, piece.cells]
    if head.cells.type != piece.cells.type:
        cells = _of_one_type(head, piece)
    return replace(
        head,
        cells=pa.concat_arrays(cells),
        locate=lambda row: in_head(row) if row < count else in_piece(row - count),
    )


def _of_one_type(head: Column, piece: Column) -> list[pa.Array]:
    """A piece of a table has its own types: whole numbers, say, or none if a column is empty."""
    if not piece.is_filled().any():
        empty = pa.nulls(len(piece.cells), head.cells.type)
        return [head.cells, text_array(empty) if head.is_text else empty]
    if not head.is_filled().any():
        return _of_one_type(piece, head)[::-1]
    cells = [head.cells, piece.cells]
    if head.is_number and piece.is_number:
        return [one.cast(pa.float64(), safe=False) for one in cells]
    if all(pa.types.is_duration(one.type) for one in cells):
        return [one.cast(pa.duration("us"), safe=False) for one in cells]
    if all(pa.types.is_timestamp(one.type) for one in cells):
        if (head.cells.type.tz is None) != (piece.cells.type.tz is None):
            raise piece.error(0, "has a time zone where earlier rows have none, or the reverse.")
        return [one.cast(pa.timestamp("us", head.cells.type.tz), safe=False) for one in cells]
    return [text_array(one) for one in cells]
