"""A table as found in a file: named columns whose cells remember where they came from."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runner.compatibility.old_imports import moved_from
from runner.core.errors import DataError, suggest
from runner.readers.options import Header
from runner.readers.tables import headers
from runner.readers.times import Times
from runner.readers.units import unit_in

log = logging.getLogger(__name__)

_FIRST_ROWS = 5000
_MOST_CLASSES = 20
_FOOTER_ROWS = 5
_DATA_CELL = re.compile(r"[-+]?[.,]?\d[\d\s.,:/+\-TZeE]*([AP]M)?|\d.*\d:\d\d.*")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg):?", re.IGNORECASE)


__getattr__ = moved_from(__name__)


class MissingColumnError(DataError):
    """A table lacks the column that a setting names."""

    setting = ""


class NoSignalError(DataError):
    """A file that holds no signal. In a folder it is skipped and counted."""


class AmbiguityError(DataError):
    """An intact file that a setting must explain. It is never skipped as damaged."""


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    cells: pa.Array
    """Text without surrounding space, or the file's own type (Parquet, DataFrame)."""
    locate: Callable[[int], str]
    """The file and line of a row."""
    semicolons: bool = False
    """Its file is separated by semicolons, as where decimals take a comma."""
    channel: str = ""
    """Its name as a signal, if a device's reader knows what it holds."""
    unit: str = ""
    """If it is known other than from the header."""
    is_extra: bool = False
    """A device's channel that is read only if it is asked for."""
    spelling: dict[str, Any] = field(default_factory=dict)
    """How its cells turned out to be written, as settings such as `decimal`. Reading fills it."""

    @cached_property
    def is_activity_count(self) -> bool:
        """Whether `activity` is an amount, as in actigraphy. Classes have few and small codes."""
        if not re.fullmatch("a[ck]tivi(ty|te|tat|dad)", headers.key(self.header)):
            return False
        texts = [cell.replace(",", ".") for cell in self.first_filled(_FIRST_ROWS)]
        values = np.array([text for text in texts if re.fullmatch(r"\d+\.?\d*", text)], float)
        n_values, n_changes = len(np.unique(values)), np.count_nonzero(np.diff(values))
        is_many = (
            n_values > max(8, min(_MOST_CLASSES, n_changes / 2)) and n_changes > len(texts) / 20
        )
        return bool(is_many and (values.max() > 2 * n_values or (values % 1).any()))

    @property
    def is_signal(self) -> bool:
        return headers.is_signal(self.header) or self.is_activity_count

    @property
    def channel_name(self) -> str:
        return self.channel or headers.channel_name(self.header)

    @property
    def unit_name(self) -> str:
        return self.unit or unit_in(self.header)

    @property
    def is_duration(self) -> bool:
        return bool(pa.types.is_duration(self.cells.type))

    @property
    def is_number(self) -> bool:
        return bool(pa.types.is_integer(self.cells.type) or pa.types.is_floating(self.cells.type))

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_large_string(self.cells.type))

    def is_filled(self) -> np.ndarray:
        if self.is_text:
            return as_mask(pc.not_equal(self.cells, ""))
        return ~as_mask(pc.is_null(self.cells, nan_is_null=True))

    def first_filled(self, count: int = 1) -> list[str]:
        for cells in (self.cells[: 2 * count], self.cells):  # seldom need all be searched
            cells = cells.drop_null()
            cells = cells.filter(pc.not_equal(cells, "")) if self.is_text else cells
            if len(cells) >= count:
                break
        return [str(cell) for cell in cells[:count].to_pylist()]

    def take(self, rows: np.ndarray) -> "Column":
        return replace(
            self, cells=self.cells.take(rows), locate=lambda i: self.locate(int(rows[i]))
        )

    def error(self, row: int, problem: str) -> DataError:
        text = str(self.cells[int(row)].as_py() or "")
        shown = repr(text if len(text) <= 60 else text[:57] + "...")
        return DataError(f"{self.locate(int(row))}, column '{self.header}': {shown} {problem}")

    def doubt(self, row: int, problem: str) -> AmbiguityError:
        return AmbiguityError(str(self.error(row, problem)))


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    """For messages."""
    columns: list[Column]
    title: str = ""
    """A worksheet's name."""
    has_header: bool = True
    sensor: str = ""
    """The sensor that its file or worksheet is named after."""
    rate: float | None = None
    """In Hz, if the lines above the table state it."""
    times: Times | None = None
    """From a device's reader: a time per row or, with `rate`, that of the first."""
    separator: str = ""
    """Of a text file's cells."""
    dialect: dict[str, Any] = field(default_factory=dict)
    """How the file was split into this table, as settings such as `header_row`."""

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    def spelling(self) -> dict[str, Any]:
        """The settings that read its cells as they were read. None where the columns disagree."""
        found = dict(self.dialect)
        for key, value in (item for column in self.columns for item in column.spelling.items()):
            found[key] = value if found.get(key, value) == value else None
        return found

    def setting_for(self, columns: Sequence[Column]) -> Any:
        """The value that names these columns: by header, or by number where that is not unique."""
        written = [column.header for column in self.columns]
        names = tuple(
            c.header if c.header and written.count(c.header) == 1 else self.columns.index(c) + 1
            for c in columns
        )
        return names if len(names) > 1 else names[0] if names else False

    def named(self, wanted: Header, setting: str) -> Column:
        """The column that a setting names."""
        if column := self.look_up(wanted, setting):
            return column
        raise self.lacks(wanted, setting)

    def look_up(self, wanted: Header, setting: str) -> Column | None:
        """Exactly if possible, else loosely, else by number."""
        text = str(wanted).strip()
        for spell in (str, headers.tokens, headers.key, headers.channel_name):
            found = [column for column in self.columns if spell(column.header) == spell(text)]
            if found and spell(text):
                return self._only(found, setting)
        if text.isdecimal() and 1 <= int(text) <= len(self.columns):
            return self.columns[int(text) - 1]
        return None

    def lacks(self, wanted: Header, setting: str) -> DataError:
        choices = suggest(str(wanted), (c.channel or c.header for c in self.columns))
        error = MissingColumnError(f"{self.name} has no column '{wanted}' ({setting}). {choices}")
        error.setting = setting
        return error

    def find(
        self, role: str, wanted: Header | None, setting: str, taken: Sequence[Column] = ()
    ) -> Column | None:
        """The column for a role: the one set, else the one with the most usual name."""
        if wanted is False:
            return None
        if wanted is not None and wanted is not True:
            return self.named(wanted, setting)
        keys = [(headers.key(c.header), c) for c in self.columns if c not in taken]
        for name in headers.USUAL_NAMES[role]:
            if found := [column for key, column in keys if key == name and column.first_filled()]:
                return self._only(found, setting)
        return None

    def _only(self, found: list[Column], setting: str) -> Column:
        if all(column.cells.equals(found[0].cells) for column in found[1:]):
            return found[0]
        numbers = [self.columns.index(column) + 1 for column in found]
        raise DataError(
            f"{self.name}: columns {' and '.join(map(str, numbers))} are both named like "
            f"'{found[0].header}'. Choose one by its number, as in {setting}={numbers[0]}."
        )


def text_array(cells: Sequence[str] | pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(cells, pa.Array | pa.ChunkedArray):
        cells = pa.array(cells, pa.large_string())
    cells = pc.utf8_trim_whitespace(cells.cast(pa.large_string()).fill_null(""))
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def as_mask(flags: pa.Array) -> np.ndarray:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def looks_like_data(cell: str) -> bool:
    """A number, date or time."""
    return len(cell) < 100 and bool(_DATA_CELL.fullmatch(cell))


def text_sheet(
    name: str,
    names: list[str] | None,
    cells: list[pa.Array],
    line_of: Callable[[int], str],
    semicolons: bool = False,
    title: str = "",
) -> Sheet:
    """A sheet of the rows below a header, without blank rows, repeated headers or a footer."""
    has_header = names is not None
    names = [str(i + 1) for i in range(len(cells))] if names is None else names
    length = len(cells[0]) if cells else 0
    cells = cells + [text_array([""] * length) for _ in range(len(names) - len(cells))]
    filled = [as_mask(pc.not_equal(column, "")) for column in cells]
    # In a single column, an empty cell is a missing value that holds its place in time.
    keep = np.logical_or.reduce(filled) if len(cells) > 1 else np.ones(length, bool)
    if has_header and cells:
        again = keep.copy()
        for header, column in zip(names, cells, strict=False):
            if again.any():
                again &= as_mask(pc.equal(pc.utf8_ltrim(column, "\ufeff"), header))
        keep &= ~again
    for row in np.flatnonzero(keep)[::-1][:_FOOTER_ROWS]:
        if not _is_footer(cells, row, len(names)):
            break
        log.warning("%s: left out 1 footer row.", line_of(row))
        keep[row] = False
    for extra in filled[len(names) :]:
        if (extra & keep).any():
            raise DataError(
                f"{line_of(int(np.argmax(extra & keep)))}: more cells than the header's "
                f"{len(names)}. Name every column, and quote cells that hold the separator."
            )
    rows = np.flatnonzero(keep)
    if len(rows) < length:
        cells = [column.take(rows) for column in cells]
    columns = [
        Column(header, column, lambda row: line_of(int(rows[row])), semicolons)
        for header, column in zip(names, cells, strict=False)
    ]
    while (
        columns and not filled[len(columns) - 1].any() and not (has_header and columns[-1].header)
    ):
        columns.pop()
    return Sheet(name, columns, title, has_header)


def _is_footer(columns: list[pa.Array], at: int, width: int) -> bool:
    row = [column[at].as_py() for column in columns]
    filled = [cell for cell in row if cell]
    if filled and filled[0].startswith("```"):
        return True
    if width < 2 or not filled:
        return False
    if pc.index(columns[row.index(filled[0])], filled[0]).as_py() < at:  # a subject or a label
        return False
    if len(filled) == 1 and row[0] and not looks_like_data(row[0]):
        return True
    return bool(_SUMMARY.fullmatch(filled[0])) and all(map(looks_like_data, filled[1:]))


def columns_of(rows: Sequence[Sequence[str]]) -> list[pa.Array]:
    """Rows of any lengths as columns."""
    width = max(map(len, rows), default=0)
    return [text_array([row[i] if i < len(row) else "" for row in rows]) for i in range(width)]
