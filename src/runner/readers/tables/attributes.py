"""Columns that describe a subject, such as sex or age, and are neither signal nor label."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from runner.readers.options import ReadOptions
from runner.readers.tables import headers
from runner.readers.tables.cells import NO_VALUE, tidy
from runner.readers.tables.sheet import Column

USUAL_ATTRIBUTES = ("sex", "gender", "age", "device", "height", "weight", "bmi", "skin_tone")
VARIES = "\0varies"
"""In place of a value, where the rows disagree."""
_PERSONAL = re.compile(r"name|birth|^dob$|mail|phone|address|initials|mrn|date|comment|note")
_FIRST_ROWS = 5000


def attribute_name(header: str) -> str:
    words = headers.tokens(header)
    usual = (name for name in USUAL_ATTRIBUTES if [name] == words[:1] and name != "device")
    has_unit = len(words) == 2 and words[1] in ("years", "yrs", "y", "cm", "m", "kg")
    return next(usual, "_".join(words)) if has_unit else "_".join(words)


def is_covariate(column: Column, options: ReadOptions) -> bool:
    return attribute_name(column.header) in map(attribute_name, options.attributes)


def attribute_table(columns: Sequence[Column], most_values: int) -> pd.DataFrame:
    """The columns with few enough values to be attributes. Those that name a person never are."""
    found = {}
    for column in columns:
        name = attribute_name(column.header)
        if not name or name.isdecimal() or _PERSONAL.search(name):
            continue
        if any(
            len(c.unique()) > most_values + 1 for c in (column.cells[:_FIRST_ROWS], column.cells)
        ):
            continue
        encoded = column.cells.dictionary_encode()
        values = np.array([*map(_value, encoded.dictionary.to_pylist()), None], dtype=object)
        codes, distinct = pd.factorize(values)
        rows = encoded.indices.fill_null(-1).to_numpy()
        found[name] = pd.Categorical.from_codes(codes[rows], pd.Index(distinct, dtype=object))
    return pd.DataFrame(found)


def attributes_in(table: pd.DataFrame, rows: np.ndarray | slice) -> dict[str, str | float]:
    """The one value of each column in these rows, or `VARIES`. Empty cells say nothing."""
    found = {}
    for name, column in table.items():
        codes = column.array.codes[rows]
        if len(codes := codes[codes >= 0]):
            agree = (codes == codes[0]).all()
            found[str(name)] = column.array.categories[codes[0]] if agree else VARIES
    return found


def _value(cell: object) -> str | float | None:
    text = tidy(str(cell))
    if text.casefold() in NO_VALUE:
        return None
    return (
        float(text.replace(",", ".")) if re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d+)?", text) else text
    )
