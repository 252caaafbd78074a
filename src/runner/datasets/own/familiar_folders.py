"""Which settings of a model's training files suit a new folder as a whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from runner.core.errors import DataError
from runner.core.file_layout import TrainingFiles
from runner.core.recording import Recording
from runner.core.stated_sensors import with_stated
from runner.datasets.own.layout import Entry
from runner.readers import inherited
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.cells import name_key
from runner.readers.tables.headers import channel_name

FOLDERS = "folders"
_FOR_ASSEMBLY_AND_LABELS = (
    "rate",
    "repeated_hour",
    "clock_changes",
    "same_time",
    "time_unit",
    "day_first",
    "encoding",
)


def shared_settings(readings: Sequence[Readings], options: ReadOptions) -> dict[str, Any]:
    """The inherited settings that suit every one of the files."""
    offered = inherited.on_offer(options).items()
    return {key: v for key, v in offered if all(key in part.inherited for part in readings)}


def for_all_files(readings: Sequence[Readings], options: inherited.Options) -> inherited.Options:
    """The options by which the files are put on a time grid, and their labels table is read."""
    if options.training_files is None:
        return options
    shared = shared_settings(readings, options)
    settings = {key: shared[key] for key in _FOR_ASSEMBLY_AND_LABELS if key in shared}
    remaining = options.training_files.without(set(options.training_files.settings) - set(shared))
    return inherited.with_settings(options, settings | {"training_files": remaining})


def settings_for_paths(
    found: Sequence[tuple[Entry, Readings]],
    options: ReadOptions,
    alone: bool,
    has_labels_table: bool,
    notes: Notes,
) -> dict[str, Any]:
    """The inherited settings that take subjects and classes from paths, where these fit them."""
    if (training := options.training_files) is None:
        return {}
    shared = shared_settings([part for _, part in found], options)
    if has_labels_table:
        shared.pop("labels", None)
    settings = {k: value for k, value in shared.items() if _fits(k, value, found, training, alone)}
    if settings:
        notes.say(f"As in training, the paths are read with {inherited.as_overrides(settings)}.")
    # A subject column that was named in training goes before the paths.
    return settings | {key: shared[key] for key in shared.keys() & {"columns.subject"}}


def _fits(
    key: str,
    value: Any,
    found: Sequence[tuple[Entry, Readings]],
    training: TrainingFiles,
    alone: bool,
) -> bool:
    entries = [entry for entry, _ in found]
    by_sheet = training.settings.get("subject_from") == "sheet"
    depths = {layout.depth for layout in training.layouts}
    is_as_deep = not alone and all(len(entry.parts) in depths for entry in entries)
    match key:
        case "subject_pattern":
            return all(re.search(value, p.sheet if by_sheet else entry.name) for entry, p in found)
        case "subject_from" if by_sheet:
            return all(part.sheet for _, part in found)
        case "subject_from":
            return is_as_deep or (value == "file" and not alone)
        case "labels":
            classes = set(map(name_key, training.classes))
            named = all(name_key(entry.class_folder or "") in classes for entry in entries)
            return value == FOLDERS and is_as_deep and named
    return False


def with_inherited_units(recordings: Sequence[Recording], options: ReadOptions) -> list[Recording]:
    """With the units that were stated in training, for the channels that are here too."""
    units = {}
    for name, unit in inherited.on_offer(options).get("units", {}).items():
        with suppress(DataError):
            with_stated(recordings, None, {name: unit}, as_channel=channel_name)
            units[name] = unit
    return with_stated(recordings, None, units, as_channel=channel_name)
