"""BIDS: physiological recordings, described by JSON files, and the events of any recording."""

import json
import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from runner.core.errors import DataError
from runner.readers import annotations
from runner.readers.annotations import Annotation
from runner.readers.encodings import ANY_TEXT
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, listed
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.cells import numbers
from runner.readers.tables.delimited import parse_delimited, read_utf8
from runner.readers.tables.device_table import table_format
from runner.readers.tables.sheet import NoSignalError, Sheet
from runner.readers.times import SECOND, Clock, Times

_NAME = re.compile(r"((?:[a-z]+-[^\W_][^_]*_)*)([a-z]+)")
"""Entities such as `sub-01_task-rest_`, then a suffix."""
_RECORDINGS = ("physio", "eeg", "ieeg", "emg")
_ABOUT = re.compile(
    r"((sub|task|ses)-.*_)(events|channels|electrodes|scans|sessions|stim|beh)\.tsv|.*\.(json|nii)"
    r"|participants\.tsv|changes|citation\.cff"
)
_FOLDERS_UP = 4
"""From `sub-01/ses-1/func` to the dataset's root."""
_NOT_OF_THE_BODY = re.compile(r"trigger|time|scanner|marker|sample")


def _parts_of(stem: str) -> tuple[set[str], str]:
    name = _NAME.fullmatch(stem)
    return (set(name[1].split("_")[:-1]), name[2]) if name else (set(), "")


def is_recording(file: InputFile) -> bool:
    named = file.stem.startswith("sub-") and _parts_of(file.stem)[1] in _RECORDINGS
    return named and file.suffix in (".tsv", ".edf", ".bdf")


def describes_recordings(file: InputFile) -> bool:
    """Whether, in a BIDS dataset, this file holds no signal of its own."""
    return bool(_ABOUT.fullmatch(file.stem.lower() + file.suffix))


def sidecars(file: InputFile, suffix: str, ending: str) -> list[InputFile]:
    """The files that apply to this one, from the most general to the most specific."""
    near: list[list[InputFile]] = []
    if file.archive and file.member:
        members = [replace(file, member=info) for info in file.archive.infolist()]
        for folder in PurePosixPath(*file.member_parts).parents:
            near.append([m for m in members if m.member_parts[:-1] == folder.parts])
    else:
        for path in file.path.absolute().parents[:_FOLDERS_UP]:
            near.append([InputFile(found) for found in sorted(path.glob(f"*{suffix}{ending}"))])
            if (path / "dataset_description.json").is_file():
                break
    entities, found = _parts_of(file.stem)[0], []
    for files in reversed(near):
        named = [(f, *_parts_of(f.stem)) for f in files if f.suffix == ending]
        named.sort(key=lambda entry: len(entry[1]))
        found += [f for f, own, kind in named if kind == suffix and own <= entities]
    return found


def files_beside(file: InputFile) -> list[InputFile]:
    """Every other file that reading this one may touch."""
    if not is_recording(file):
        return []
    return sidecars(file, "physio", ".json") + sidecars(file, "events", ".tsv")


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    about: dict[str, Any] = {}
    try:
        for sidecar in sidecars(file, "physio", ".json"):
            about |= json.loads(read_utf8(sidecar, ANY_TEXT))
        rate, start = float(about["SamplingFrequency"]), float(about.get("StartTime") or 0)
        names = about["Columns"]
        units = [
            str(about[n].get("Units", "")) if type(about.get(n)) is dict else "" for n in names
        ]
        if not (
            1e-6 < rate < 1e7
            and abs(start) < 1e10
            and type(names) is list
            and all(map(str.strip, names))
        ):
            raise ValueError
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise DataError(
            f"{file} needs a valid {file.stem}.json beside it, or one in a folder above, with its "
            "SamplingFrequency, StartTime and Columns. Copy that file again, or write it."
        ) from None
    data = read_utf8(file, options.encoding)
    sheet = parse_delimited(data, str(file), names, separator=options.separator_mark or "\t")
    if len(sheet.columns) != len(names):
        raise DataError(
            f"{file} has {len(sheet.columns)} column(s) between tabs, but its JSON file names "
            f"{len(names)}. Correct the Columns there, or set dataset.separator."
        )
    columns = [
        replace(
            column,
            header=name,
            channel=headers.channel_name(name),
            unit=unit,
            is_extra=bool(_NOT_OF_THE_BODY.search(name.lower())),
        )
        for column, name, unit in zip(sheet.columns, names, units, strict=True)
    ]
    times = Times(np.array([round(start * SECOND)]), Clock.ELAPSED)
    return replace(sheet, columns=columns, has_header=True, times=times, rate=rate), options


def with_events(
    file: InputFile, parts: list[Readings], options: ReadOptions, notes: Notes
) -> list[Readings]:
    """With the subject that the file's name gives, and labels from its `events.tsv`."""
    # Sensors of one run that were sampled at different rates lie in files of their own.
    subject, *run = (e for e in file.stem.split("_")[:-1] if not e.startswith("recording-"))
    parts = [replace(part, subject=subject, recording="_".join(run)) for part in parts]
    tables = sidecars(file, "events", ".tsv") if annotations.are_wanted(options) else []
    if not tables:
        return parts
    try:
        sheet = parse_delimited(read_utf8(tables[-1], options.encoding), str(tables[-1]), ["onset"])
    except NoSignalError:
        return parts
    held = {column.header: column for column in sheet.columns}
    wanted = [str(name) for name in listed(options.label_columns.label)] or ["trial_type", "value"]
    label = next((held[name] for name in wanted if name in held), None)
    if label is None or not {"onset", "duration"} <= set(held):
        notes.warn(
            f"Events without the columns onset, duration and {wanted[0]} give no labels. Name "
            "the column of labels in dataset.label_columns.label."
        )
        return parts
    onsets, durations = (numbers(held[name], ReadOptions()) for name in ("onset", "duration"))
    events = list(map(Annotation, onsets, np.nan_to_num(durations), label.cells.to_pylist()))
    return annotations.annotated(parts, events, options, notes)


FORMAT = replace(
    table_format(
        "BIDS physio",
        _explain,
        lambda file, top: (
            file.stem.endswith("_physio")
            and is_recording(file)
            and (bool(sidecars(file, "physio", ".json")) or not re.match(r"\W*[A-Za-z]{2}", top))
        ),
    ),
    endings=(".tsv",),
)
