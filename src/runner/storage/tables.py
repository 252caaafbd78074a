"""CSV files in which text stays text, for spreadsheets and on reading back."""

import csv
import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from runner.storage.files import replacing

# A spreadsheet would run these as formulas; plain numbers such as -1 are harmless.
_FORMULA = r"^(?![+-]?\d*\.?\d*$)(?='*[=+\-@\t\r])"
_ESCAPED = r"^'(?='*[=+\-@\t\r])"
_ANSWERS = ("truth", "predicted", "undecoded")
_TEXT_COLUMNS = (
    *("subject", "recording", "day", "source", "marker", "feature"),
    *("class", "from", "to", "group", "label", "unknown", *_ANSWERS),
)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Text that starts like a formula gets a leading apostrophe, which `read_table` removes."""
    with replacing(path) as temporary:
        _rewrite_text(table, _FORMULA, "'").to_csv(temporary, index=False, lineterminator="\r\n")


def table_text(table: pd.DataFrame, header: bool) -> str:
    """The rows as `write_table` writes them, but with plain line ends."""
    safe = _rewrite_text(table, _FORMULA, "'")
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def numeric_answers(predictions: pd.DataFrame) -> list[str]:
    """The columns that hold numbers here, although they hold text when classes are predicted."""
    return [name for name in predictions.select_dtypes("number") if name in _ANSWERS]


def read_table(path: Path, numbers: Collection[str] = ()) -> pd.DataFrame:
    """Names such as `007` and `NA` come back as written, except in the columns `numbers`."""
    with path.open(encoding="utf-8", newline="") as file:
        votes = [name for name in next(csv.reader(file), []) if name.startswith("vote_")]
    table = pd.read_csv(
        path,
        dtype={name: str for name in (*_TEXT_COLUMNS, *votes) if name not in numbers},
        keep_default_na=False,
        na_values=[""],
    )
    return _rewrite_text(table, _ESCAPED, "")


def as_written(cell: str) -> str:
    """The text that `write_table` was given for this cell."""
    return re.sub(_ESCAPED, "", cell)


def _rewrite_text(table: pd.DataFrame, pattern: str, replacement: str) -> pd.DataFrame:
    def rewritten(value: object) -> object:
        return re.sub(pattern, replacement, value) if isinstance(value, str) else value

    table = table.rename(columns=rewritten)
    for name, column in table.select_dtypes(exclude=["number", "bool"]).items():
        changes = {old: new for old in column.dropna().unique() if (new := rewritten(old)) != old}
        if changes:
            table[name] = column.astype(object).replace(changes)
    return table
