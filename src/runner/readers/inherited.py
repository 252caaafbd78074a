"""The reading settings that new files inherit from a model's training files."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from runner.core.file_layout import FileLayout
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.times import NO_TIME, SECOND, typical_step

Options = TypeVar("Options", bound=ReadOptions)
OF_ANY_FILE = ("missing", "missing_signals", "missing_labels", "timezone", "causal")
"""These say what the values mean and how they are treated, and so hold for files of any layout."""
LEAST_SHARE_OF_RATE = 0.75
"""Data with less than this share of the training rate counts as slower."""
STEP_ROWS = 1000
"""The usual time between rows is measured on this many."""
_OF_ONE_FILE = (
    *("rate", "day_first", "time_unit", "repeated_hour", "same_time", "decimal", "encoding"),
    *("separator", "sheet", "apple_source", "annotations", "unannotated", "columns"),
    *("clock_changes", "header_row"),
)
_OF_A_FOLDER = ("label_columns", "labels", "pattern", "subject_from", "subject_pattern", "units")


def changed_settings(options: ReadOptions) -> dict[str, Any]:
    """The settings that describe a layout and are not at their defaults, by their dotted keys."""
    changed: dict[str, Any] = {}
    for field in fields(options):
        if field.name not in (*_OF_ONE_FILE, *_OF_A_FOLDER):
            continue
        if is_dataclass(value := getattr(options, field.name)):
            roles = vars(value).items()
            changed |= {f"{field.name}.{role}": name for role, name in roles if name is not None}
        elif not isinstance(value, type(field.default)) or value != field.default:
            changed[field.name] = value
    return changed


def on_offer(options: ReadOptions) -> dict[str, Any]:
    """The settings of the training files for which these options have no value of their own."""
    if options.training_files is None:
        return {}
    return dict(options.training_files.without(changed_settings(options)).settings)


def of_one_file(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key.split(".")[0] in _OF_ONE_FILE}


def with_settings(options: Options, settings: Mapping[str, Any]) -> Options:
    def with_one(options: Options, key: str) -> Options:
        group, _, role = key.partition(".")
        value = replace(getattr(options, group), **{role: settings[key]}) if role else settings[key]
        return replace(options, **{group: value})

    return reduce(with_one, settings, options)


def layouts_of(options: ReadOptions, format_name: str) -> list[FileLayout]:
    """The layouts of the training files of that format."""
    layouts = options.training_files.layouts if options.training_files else ()
    return [layout for layout in layouts if layout.format == format_name]


def step_of(part: Readings) -> float | None:
    """The usual seconds between rows that have times of their own, and are not heartbeats."""
    if part.times is None or part.rate is not None or part.from_beats is not None:
        return None
    micros = part.times.micros[:STEP_ROWS]
    step = typical_step(micros[micros != NO_TIME]) / SECOND
    return step if np.isfinite(step) else None


def marked_as_familiar(
    parts: Iterable[Readings], trained: FileLayout, settings: Mapping[str, Any], notes: Notes
) -> list[Readings]:
    """The parts of a file that was read with these inherited settings, which they now name."""
    if shown := as_overrides(of_one_file(settings)):
        notes.mention(f"Files with the layout of the training files are read with {shown}.")
    marked = []
    for part in parts:
        keys, step = set(settings), step_of(part)
        # On the training grid, slower data would be mostly gaps. The model resamples it instead.
        if step and trained.step_s and LEAST_SHARE_OF_RATE * step > trained.step_s:
            keys.discard("rate")
        if part.times is None and part.rate is None:
            part = replace(part, rate=settings.get("rate"))
        marked.append(replace(part, inherited=frozenset(keys)))
    return marked


def mention_other_layout(options: ReadOptions, notes: Notes) -> None:
    if shown := as_overrides(of_one_file(on_offer(options))):
        notes.mention(
            f"The training files were read with {shown}. That is not applied to files with other "
            "columns or in another format."
        )


def as_overrides(settings: Mapping[str, Any]) -> str:
    def typed(value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"[{','.join(map(typed, value))}]"
        return str(value).lower() if isinstance(value, bool) else str(value)

    return " ".join(f"dataset.{key}={typed(value)}" for key, value in settings.items())
