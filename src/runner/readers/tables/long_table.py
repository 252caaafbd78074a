"""Long tables, with a row per time and type of value, as one table per type."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runner.core.errors import DataError, suggest
from runner.readers import sensors
from runner.readers.options import ReadOptions, listed
from runner.readers.readings import Notes
from runner.readers.tables import cells, headers
from runner.readers.tables.sheet import (
    AmbiguityError,
    Column,
    NoSignalError,
    Sheet,
    looks_like_data,
)
from runner.readers.tables.signal_columns import SETTING, is_numeric
from runner.readers.units import unit_named
from runner.utilities.text import some_of

_TYPES = ("type", "datatype", "metric", "variable", "sensor", "sensortype", "channel", "signal")
_MORE_TYPES = (
    "parameter",
    "measure",
    "measurement",
    "measurementtype",
    "kind",
    "key",
    "typ",
    "quantity",
)
_VALUES = ("value", "values", "val", "reading", "measurement", "wert", "valeur", "valor", "waarde")
_APPLE_PREFIX = re.compile(r"^HK\w+?TypeIdentifier")
_DEVICE = re.compile(
    r"(device|sensor|tag|node|imu|mac|placement|(sensor|body)?(location|position))"
    r"(id|name|no|nr|number|address)?"
)
_MOST_TYPES, _MOST_DEVICES = 500, 20
_FIRST_ROWS, _FEWEST_ROWS = 5000, 8


@dataclass(frozen=True)
class LongLayout:
    kind: Column
    values: list[Column]
    """One value, or x, y and z."""


def long_layout(sheet: Sheet, options: ReadOptions) -> LongLayout | None:
    """None for an ordinary table."""
    if options.columns.type is False or any(column.channel for column in sheet.columns):
        return None
    roles = (name for role, name in vars(options.columns).items() if role != "signals")
    given = [sheet.look_up(name, "dataset.columns") for names in roles for name in listed(names)]
    free = [column for column in sheet.columns if column not in given]
    signals = [c for c in free if headers.is_signal(c.header) and is_numeric(c)]
    axes = [column for column in signals if column.channel_name in ("x", "y", "z")]
    named = [c for name in _VALUES for c in free if headers.key(c.header) == name][:1]
    if stated := listed(options.columns.type):
        kind = sheet.named(stated[0], "dataset.columns.type")
        asked = [c for name in options.asked_signals if (c := sheet.look_up(name, SETTING))]
        if values := asked or named or axes or signals or _only_numbers(free):
            return LongLayout(kind, values)
        raise DataError(f"{sheet.name} has no column named value. Name it in {SETTING}.")
    if signals != axes or not sheet.has_header:
        return None
    values = named or axes or _only_numbers(free)
    for column in free if values else ():
        if column not in values and _holds_types(column, bool(named), options):
            return LongLayout(column, values)
    return None


def refuse_unknown_types(sheet: Sheet, signals: list[Column], unused: list[Column]) -> None:
    """A column that changes from row to row may say what each value is, or which device gave it."""
    if not signals or signals[0].channel or len(sheet) < _FEWEST_ROWS:
        return
    is_nameless = len(signals) == 1 and not headers.is_signal(signals[0].header)
    # Heart rate is the same wherever it is measured.
    depends_on_device = not all(headers.is_heart_rate(signal.channel_name) for signal in signals)
    for column in unused:
        names_devices = depends_on_device and _DEVICE.fullmatch(headers.key(column.header))
        if not (is_nameless or names_devices):
            continue
        words = np.array(column.first_filled(_FIRST_ROWS))
        changes = len(words) >= _FEWEST_ROWS and (words[1:] != words[:-1]).mean() > 0.5
        if not changes or len(set(words)) > len(words) / 4:
            continue
        few_devices = names_devices and len(set(words)) <= _MOST_DEVICES
        if few_devices or (is_nameless and not any(map(looks_like_data, words))):
            raise AmbiguityError(
                f"{sheet.name}: column '{column.header}' changes from row to row, so "
                f"'{signals[0].header}' may hold several things. If so, set "
                f"dataset.columns.type={sheet.columns.index(column) + 1}; if not, "
                "dataset.columns.type=false."
            )


def _only_numbers(columns: list[Column]) -> list[Column]:
    usual = {name for names in headers.USUAL_NAMES.values() for name in names}
    found = [c for c in columns if headers.key(c.header) not in usual and is_numeric(c)]
    return found if len(found) == 1 else []


def _holds_types(column: Column, beside_value: bool, options: ReadOptions) -> bool:
    if any(len(c.unique()) > _MOST_TYPES for c in (column.cells[:_FIRST_ROWS], column.cells)):
        return False
    types = {_channel(str(text)) for text in column.cells.unique().to_pylist() if text}
    by_name = headers.key(column.header) in _TYPES + _MORE_TYPES
    n_sensors = sum(map(sensors.is_sensor, types))
    if len(types) == 1:
        return (
            by_name and beside_value and n_sensors > 0 and options.expected_channels != ("value",)
        )
    if by_name:
        return beside_value or n_sensors > 0 or types <= set(sensors.PLACES)
    is_unit = headers.key(column.header) in ("unit", "units")
    return not is_unit and n_sensors >= max(1, len(types) / 3)


def _channel(text: str) -> str:
    return headers.channel_name(_APPLE_PREFIX.sub("", text))


def by_type(
    sheet: Sheet, layout: LongLayout, options: ReadOptions, notes: Notes
) -> list[tuple[Sheet, list[str]]]:
    """A table of each type that is wanted, with the names asked for that it answers."""
    written = cells.names(layout.kind)
    notes.count("Rows dropped for having no type", written.isna().sum())
    merged, types = pd.factorize(np.array([*map(_channel, written.categories), None], object))
    rows_of = pd.Series(merged[written.codes]).groupby(merged[written.codes]).indices
    asked = [name for name in options.asked_signals if sheet.look_up(name, SETTING) is None]
    wanted = asked or options.expected_channels
    answered = {
        kind: [name for name in wanted if _answers(name, kind, layout.values)] for kind in types
    }
    chosen = [kind for kind in types if answered[kind]]
    if asked and not chosen:
        raise NoSignalError(
            f"{sheet.name} has no rows of type '{asked[0]}' ({SETTING}). {suggest(asked[0], types)}"
        )
    if not chosen:
        usual = [kind for kind in types if sensors.is_sensor(kind) and not options.all_signals]
        chosen = usual or list(types)
    notes.mention(f"Long table: each type in column '{layout.kind.header}' is a channel.")
    if unused := sorted(set(types) - set(chosen)):
        notes.say(f"Types of row not used: {some_of(unused)}. See {SETTING}.")
    return [
        (_of_type(sheet, layout, kind, rows_of[code]), answered[kind] if asked else [])
        for code, kind in enumerate(types)
        if kind in chosen
    ]


def _name(kind: str, value: Column, among: list[Column]) -> str:
    return kind if len(among) == 1 else f"{sensors.full_name(kind)}_{value.channel_name}"


def _answers(asked: str, kind: str, values: list[Column]) -> bool:
    names = [sensors.full_name(_name(kind, value, values)) for value in values]
    if sensors.full_name(kind) == sensors.INTERVALS and headers.channel_name(asked) == "beats":
        return True
    return any(sensors.answers(_APPLE_PREFIX.sub("", asked), name) for name in names)


def _of_type(sheet: Sheet, layout: LongLayout, kind: str, rows: np.ndarray) -> Sheet:
    units = [c for c in sheet.columns if headers.key(c.header) in ("unit", "units")]
    unit = ""
    if units:
        found = {unit_named(text) or text for text in cells.names(units[0].take(rows)).categories}
        if len(found) > 1:
            raise DataError(
                f"{sheet.name} gives '{kind}' in several units: {some_of(sorted(found))}. "
                "Convert its rows to one of them."
            )
        unit = next(iter(found), "")
    columns = [
        replace(c.take(rows), channel=_name(kind, c, layout.values), unit=unit)
        if c in layout.values
        else c.take(rows)
        for c in sheet.columns
        if c is not layout.kind and c not in units
    ]
    return replace(sheet, columns=columns)
