"""Read several 0/1 columns as one column of label sets."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from runner.core.errors import ConfigError
from runner.core.label_sets import column_texts
from runner.readers import inherited
from runner.readers.options import Header, ReadOptions, listed
from runner.readers.readings import Notes
from runner.readers.tables import cells, headers
from runner.readers.tables.attributes import USUAL_ATTRIBUTES, attribute_name, is_covariate
from runner.readers.tables.sheet import Column, Sheet, text_array
from runner.utilities.text import some_of

JOINED = "label set"
"""The header of the column that takes the place of the 0/1 columns."""
_STATES = {
    **dict.fromkeys(("1", "true", "yes", "y", "t"), 1.0),
    **dict.fromkeys(("0", "false", "no", "n", "f"), 0.0),
    **dict.fromkeys(("?", "unknown"), np.nan),
}


def with_label_set_column(
    sheet: Sheet, options: ReadOptions, group: Literal["columns", "label_columns"]
) -> tuple[Sheet, ReadOptions]:
    """The table with its 0/1 columns as one column of labels, and the options that name that."""
    wanted, setting = getattr(options, group).label, f"dataset.{group}.label"
    if not (isinstance(wanted, list | tuple) or (options.label_sets and "*" in str(wanted))):
        return sheet, options
    if not options.label_sets:
        raise ConfigError(
            f"{setting} is a list of columns. For several labels at once, add target=label_set. "
            "Otherwise name one column."
        )
    named: dict[str, Column] = {}
    for header in listed(wanted):
        if not (found := columns_named(sheet, header, setting)):
            raise sheet.lacks(header, setting)
        named |= found
    if not named:
        raise ConfigError(f"{setting} is an empty list. List a 0/1 column for each label.")
    states = np.column_stack([_states(column, options) for column in named.values()])
    texts = column_texts(states, list(named))
    # As a dictionary, since each text is long and most rows repeat one.
    joined = pa.DictionaryArray.from_arrays(texts.codes, text_array(list(texts.categories)))
    # Empty columns keep the places of the old ones, since settings may name columns by number.
    blank, old = pa.repeat(pa.scalar("", pa.large_string()), len(sheet)), list(named.values())
    columns = [Column("", blank, own.locate) if own in old else own for own in sheet.columns]
    columns[sheet.columns.index(old[0])] = Column(JOINED, joined, old[0].locate)
    options = inherited.with_settings(options, {f"{group}.label": JOINED})
    return replace(sheet, columns=columns), options


def with_yes_or_no_columns(sheet: Sheet, options: ReadOptions, notes: Notes) -> ReadOptions:
    """A labels table with no label column has a label in each column of zeros and ones."""
    if not options.label_sets or options.label_columns.label is not None:
        return options
    if sheet.find("label", None, "dataset.label_columns.label"):
        return options
    usual = {name for names in headers.USUAL_NAMES.values() for name in names}
    found = [
        column.header
        for column in sheet.columns
        if headers.key(column.header) not in usual
        and attribute_name(column.header) not in USUAL_ATTRIBUTES
        and not is_covariate(column, options)
        and len(texts := cells.labels(column, options).categories)
        and all(text.casefold() in _STATES for text in texts)
    ]
    if not found:
        return options
    notes.say(
        f"The labels are the 0/1 columns of the labels table: {some_of(found, 12)}. To choose "
        "others, list them in dataset.label_columns.label."
    )
    return inherited.with_settings(options, {"label_columns.label": tuple(found)})


def columns_named(sheet: Sheet, wanted: Header, setting: str) -> dict[str, Column]:
    """The columns that a header or a pattern such as `label:*` names, by their label."""
    before, star, after = str(wanted).partition("*")
    if not star or any(column.header == wanted for column in sheet.columns):
        column = sheet.look_up(wanted, setting)
        return {cells.tidy(column.header): column} if column else {}
    return {
        cells.tidy(own.header.removeprefix(before).removesuffix(after) or own.header): own
        for own in sheet.columns
        if own.header and own.header.startswith(before) and own.header.endswith(after)
    }


def _states(column: Column, options: ReadOptions) -> np.ndarray:
    """1, 0, or NaN where the cell is empty or holds a code for a missing label."""
    texts = cells.labels(column, options)
    keys = pd.Index([text.casefold() for text in texts.categories])
    if not (is_known := keys.isin(list(_STATES))).all():
        raise column.error(
            int(np.argmax(texts.codes == np.argmin(is_known))),
            "is neither 1 nor 0, but this column should say whether a label is present. If it "
            "means unknown, list it in dataset.missing_labels.",
        )
    return np.asarray(np.array([*map(_STATES.get, keys), np.nan], np.float32)[texts.codes])
