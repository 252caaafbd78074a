"""Read a column's cells as numbers or as names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from runner.core.errors import DataError
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables.sheet import Column, as_mask, text_array
from runner.utilities.text import some_of

NO_LABEL = ("", "na", "n/a", "n.a.", "nan", "null", "<na>", "#n/a", "#na", "-", "--", "\\n")
NO_VALUE = (
    *NO_LABEL,
    *("none", "nil", "nat", "missing", "n.a", "n/d", "?", ".", "---", "\u2013", "\u2014", "-nan"),
    *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv"),
)
BLANKED = "Signal values blanked as missing, by setting"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$|^[-+]?(?i:inf|infinity)$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_COMMA_DECIMAL = r"^[-+]?(\d*,\d+([eE][-+]?\d+)?|[1-9]\d{0,2}(\.\d{3})+(,\d+)?)$"
_POINT_DECIMAL = r"^[-+]?(\d*\.\d+([eE][-+]?\d+)?|[1-9]\d{0,2}(,\d{3})+(\.\d+)?)$"
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")


def without_missing(column: Column, options: ReadOptions) -> pa.Array:
    """Text cells, with null for each spelling of a missing value."""
    return pc.if_else(_spelled(column, [*NO_VALUE, *_codes(options)]), None, column.cells)


def _codes(options: ReadOptions) -> tuple[str | float, ...]:
    return (*options.missing, *options.missing_signals)


def _spelled(column: Column, spellings: Iterable[str | float]) -> pa.Array:
    texts = pa.array([str(value).lower() for value in spellings], pa.large_string())
    return pc.is_in(pc.ascii_lower(column.cells), texts)


def without_codes(options: ReadOptions) -> ReadOptions:
    """For times and rates, where a number is never a code for a missing value."""
    words = tuple(code for code in _codes(options) if not re.search(r"\d", str(code)))
    return replace(options, missing=words, missing_signals=())


def blank_codes(values: np.ndarray, codes: Iterable[str | float]) -> int:
    """Puts NaN in place of the codes that are numbers, and counts them."""
    coded = np.isin(values, [code for code in codes if not isinstance(code, str)])
    values[coded] = np.nan
    return int(coded.sum())


def cast_or_none(cells: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        cells[:200].cast(kind)  # a failing cast is slow, so try a few first
        return cells.cast(kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def numbers(column: Column, options: ReadOptions, notes: Notes | None = None) -> np.ndarray:
    """Floats, with NaN where missing. `notes` counts what the settings have blanked."""
    blanked = 0
    if column.is_text:
        blanked = int(as_mask(_spelled(column, _codes(options))).sum()) if _codes(options) else 0
        cells = without_missing(column, options)
        grouped = options.decimal == "comma"  # where 1.234 is over a thousand
        parsed = None if grouped else cast_or_none(cells, pa.float64())
        if parsed is None:
            parsed = _written_numbers(column, cells, options)
        elif pc.any(pc.match_substring(cells[:1000], ".")).as_py():
            column.spelling["decimal"] = "point"
    elif pa.types.is_temporal(column.cells.type):
        raise column.error(0, "is a time, not a number. Check dataset.columns.")
    else:
        parsed = column.cells.cast(pa.float64(), safe=False)
    values = np.array(parsed.to_numpy(zero_copy_only=False))
    blanked += blank_codes(values, _codes(options))
    if notes is not None:
        notes.count(BLANKED, blanked)
    return values


def unlisted(column: Column) -> tuple[Column, np.ndarray]:
    """Cells such as `[60,62]` as a cell per item, with the row that each comes from."""
    lists = pc.split_pattern_regex(pc.utf8_trim(text_array(column.cells), "[] "), r"[\s,;|]+")
    rows = pc.list_parent_indices(lists).to_numpy()
    return replace(column.take(rows), cells=text_array(lists.flatten())), rows


def _written_numbers(column: Column, cells: pa.Array, options: ReadOptions) -> pa.Array:
    """Numbers with decimal commas, thousands marks or a unit. Each distinct text is read once."""
    encoded = cells.dictionary_encode()
    text = pc.replace_substring(pc.utf8_normalize(encoded.dictionary, "NFKC"), "\u2212", "-")
    text = pc.replace_substring_regex(text, r"^'|\s*(?i:bpm|/min)$", "")
    spaced = pc.match_substring_regex(text, r"^[-+]?\d{1,3}([ '\x{2019}]\d{3})+([.,]\d+)?$")
    text = pc.if_else(spaced, pc.replace_substring_regex(text, r"[ '\x{2019}]", ""), text)

    def matching(pattern: str) -> np.ndarray:
        return as_mask(pc.match_substring_regex(text, pattern))

    def first_row(flags: np.ndarray) -> int:
        return int(pc.index(encoded.indices, int(np.argmax(flags))).as_py())

    either = matching(_EITHER)
    comma, point = matching(_COMMA_DECIMAL) & ~either, matching(_POINT_DECIMAL) & ~either
    decimal = options.decimal
    if decimal is None and comma.any() != point.any():
        decimal = "comma" if comma.any() else "point"
    elif decimal is None and not comma.any() and not (either & matching(",")).any():
        decimal = "point"
    elif decimal is None and not comma.any() and column.semicolons:
        decimal = "comma"
    if decimal is None and either.any():
        raise column.doubt(
            first_row(either),
            "may have a decimal mark or a thousands mark. "
            "Set dataset.decimal=comma or dataset.decimal=point.",
        )
    if (comma | point | either).any():
        column.spelling["decimal"] = decimal
    comma, point = (comma | either, point) if decimal == "comma" else (comma, point | either)
    from_comma = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    text = pc.if_else(
        comma, from_comma, pc.if_else(point, pc.replace_substring(text, ",", ""), text)
    )
    if (bad := ~matching(_PLAIN)).any():
        raise column.error(
            first_row(bad),
            "is not a number. Mend the cell, or list it in dataset.missing_signals.",
        )
    return pc.utf8_ltrim(text, "+").cast(pa.float64()).take(encoded.indices)


def names(column: Column, missing: Iterable[str] = ("",)) -> pd.Categorical:
    """IDs or labels as text, so that 007 stays 007."""
    cells = column.cells
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    encoded = cells.dictionary_encode()
    indices = encoded.indices.fill_null(-1).to_numpy()
    raw = [str(value) for value in encoded.dictionary.to_pylist()]
    for i, text in enumerate(raw):
        if text.count("\n") > 3:
            raise column.error(int(np.argmax(indices == i)), "spans many lines. Close its quote.")
    absent = set(missing)
    tidied = [None if text.casefold() in absent else text for text in map(tidy, raw)]
    codes, categories = pd.factorize(np.array([*tidied, None], dtype=object))
    return pd.Categorical.from_codes(codes[indices], pd.Index(categories, dtype="str"))


def labels(column: Column, options: ReadOptions, notes: Notes | None = None) -> pd.Categorical:
    """Like `names`, but NA means no label. `none` does not: it is a common class."""
    if options.numeric_labels:
        with suppress(DataError):  # the target knows whether text is a mistake
            return _numeric_labels(column, options)
    found = names(column, NO_LABEL)
    for key, codes in (("missing_labels", options.missing_labels), ("missing", options.missing)):
        spellings = {tidy(str(code)).casefold() for code in codes}
        removed = [name for name in found.categories if name.casefold() in spellings]
        if removed and notes is not None:
            notes.count(f"Labels blanked by dataset.{key}", found.isin(removed).sum())
            if key == "missing":
                notes.warn(
                    f"dataset.missing removes the class {some_of(sorted(removed))}. To blank only "
                    "signals, use dataset.missing_signals; only labels, dataset.missing_labels."
                )
        found = found.remove_categories(removed) if removed else found
    return found


def _numeric_labels(column: Column, options: ReadOptions) -> pd.Categorical:
    """Numbers in one spelling. There may be millions, so none is handled in Python."""
    values = numbers(column, replace(options, missing_signals=options.missing_labels))
    if column.is_text and as_mask(_spelled(column, ["none"])).any():
        raise DataError("`none` may be the lowest level of a scale, and so is no missing value.")
    codes, distinct = pd.factorize(values + 0.0)
    texts = pa.array(distinct).cast(pa.string()).to_pandas()
    return pd.Categorical.from_codes(codes, pd.Index(texts, dtype="str"))


def tidy(text: str) -> str:
    """Without invisible characters or stray space, and with 1.0 as 1."""
    text = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", text)


def name_key(text: str) -> str:
    """The same for spellings of a name that differ only in case, letter width or a full stop."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold().removesuffix(".")


def usual_spellings(counts: Counter[str]) -> dict[str, str]:
    """Maps each name to the most frequent of its spellings."""
    best: dict[str, str] = {}
    for text in sorted(counts, key=lambda text: (-counts[text], text.swapcase())):
        best.setdefault(name_key(text), text)
    return {text: best[name_key(text)] for text in counts}
