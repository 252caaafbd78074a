"""Find the truth that `dataset.columns.label` names, where it is no column beside the signal."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from runner.core.dataset import Dataset
from runner.core.errors import DataError, suggest
from runner.core.values import with_channel_as_value
from runner.readers import inherited, sensors
from runner.readers.options import ReadOptions, is_named
from runner.readers.tables import headers
from runner.readers.tables.sheet import MissingColumnError

Options = TypeVar("Options", bound=ReadOptions)
_SETTING = "dataset.columns.label"


def with_named_truth(options: Options, load: Callable[[Options], Dataset]) -> Dataset:
    """The name may also be a column of the labels table or, for a value, a reference channel."""
    name: Any = options.columns.label
    if not is_named(name):
        return load(options)
    try:
        dataset = load(options)
    except MissingColumnError as error:
        if error.setting != _SETTING:
            raise
        found = _from_labels_table(options, name, load)
        if found is None and not options.numeric_labels:
            raise
        return found or _from_channel(options, name, load)
    # A file that is no table has no columns, and so does not miss this one.
    is_channel = options.numeric_labels and (_channel(dataset, name) or not _has_truth(dataset))
    return _from_channel(options, name, load) if is_channel else dataset


def _has_truth(dataset: Dataset) -> bool:
    return bool(dataset.classes) or any(recording.truth for recording in dataset.recordings)


def _from_labels_table(
    options: Options, name: str, load: Callable[[Options], Dataset]
) -> Dataset | None:
    if options.label_columns.label is not None:
        return None
    settings = {"columns.label": False, "label_columns.label": name}
    try:
        dataset = load(inherited.with_settings(options, settings))
    except DataError as error:
        if isinstance(error, MissingColumnError) or options.numeric_labels:
            return None
        raise
    return dataset if _has_truth(dataset) else None


def _from_channel(options: Options, name: str, load: Callable[[Options], Dataset]) -> Dataset:
    """The reference is read as one more sensor, which puts it on the signal's clock and grid."""
    options = inherited.with_settings(options, {"columns.label": False})
    dataset = load(options)
    if not _channel(dataset, name):
        inputs = options.asked_signals or dataset.recordings[0].channels
        try:
            dataset = load(inherited.with_settings(options, {"columns.signals": (*inputs, name)}))
        except DataError as error:
            raise DataError(
                f"{_SETTING}={name} names no column beside the signal or in a labels table, and "
                f"reading it as a channel failed. {error}"
            ) from error
    channel, channels = _channel(dataset, name), dataset.recordings[0].channels
    if channel is None:
        raise DataError(f"{_SETTING}={name} names no column or channel. {suggest(name, channels)}")
    if channels == (channel,):
        raise DataError(
            f"The reference '{name}' is the only channel that was read. Name the signals to "
            "predict it from in dataset.columns.signals."
        )
    note = f"Channel {channel} is the truth, and is withheld from the model."
    recordings = tuple(with_channel_as_value(one, channel) for one in dataset.recordings)
    return replace(dataset, recordings=recordings, classes=(), notes=(*dataset.notes, note))


def _channel(dataset: Dataset, name: str) -> str | None:
    """The channel of this name, if every recording has it."""
    spellings = name, headers.channel_name(name), sensors.full_name(headers.channel_name(name))
    everywhere = set.intersection(*(set(one.channels) for one in dataset.recordings))
    return next((spelling for spelling in spellings if spelling in everywhere), None)
