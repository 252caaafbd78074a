"""Heart rate from the XML tracks of sports watches and apps: TCX and GPX."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from xml.parsers import expat

from runner.core.errors import DataError
from runner.readers.encodings import ANY_TEXT, to_utf8
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings, heart_rate
from runner.readers.tables.cells import numbers
from runner.readers.tables.sheet import Column, NoSignalError, text_array
from runner.readers.tables.time_cells import read_times
from runner.readers.times import known_as_utc

_GPX_HEART_RATE = re.compile(rb"[<:](hr|heartrate)[\s>]", re.IGNORECASE)


def read_tcx(file: InputFile, options: ReadOptions, notes: Notes | None = None) -> Readings:
    fields = {"Trackpoint/Time": "time", "HeartRateBpm/Value": "hr"}
    return _read_track(file, _xml(file), "Trackpoint", fields, options, notes)


def read_gpx(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    """Heart rate is an extension of each point, under a prefix of the writer's choice."""
    data = _xml(file)
    if not _GPX_HEART_RATE.search(data):  # exports hold thousands of routes without it
        raise NoSignalError(f"{file} has no heart rate.")
    fields = {"trkpt/time": "time", **dict.fromkeys(("hr", "heartrate", "heartRate"), "hr")}
    track = _read_track(file, data, "trkpt", fields, options, notes)
    return [replace(track, times=track.times and known_as_utc(track.times))]


def _read_track(
    file: InputFile,
    data: bytes,
    tag: str,
    fields: Mapping[str, str],
    options: ReadOptions,
    notes: Notes | None,
) -> Readings:
    points = _points(file, data, tag, fields)
    if not any(point["hr"] for point in points):
        raise NoSignalError(f"{file} has no heart rate.")
    if not any(point["time"] for point in points):
        raise NoSignalError(f"{file} has no times, like a planned route. Export the activity.")

    def column(name: str) -> Column:
        cells = text_array([point[name] for point in points])
        return Column(name, cells, lambda row: f"{file}, line {points[row]['line']}")

    times = read_times(column("time"), replace(options, time_unit=None))
    return heart_rate(str(file), numbers(column("hr"), options, notes), times)


def _xml(file: InputFile) -> bytes:
    data = to_utf8(file.read(), str(file), ANY_TEXT)
    # Some services put blank space before the declaration, which XML forbids.
    data = re.sub(rb"^(\s*)<\?xml[^>]*>", rb"\1", data, count=1)
    return data.translate(None, bytes(set(range(32)) - set(b"\t\n")))


def _points(
    file: InputFile, data: bytes, point_tag: str, fields: Mapping[str, str]
) -> list[dict[str, Any]]:
    """`fields` says what the text of a `tag` or `parent/tag` within a point is."""
    parser = expat.ParserCreate("utf-8")
    points: list[dict[str, Any]] = []
    path: list[str] = []
    inside = 0

    def enter(tag: str, _: object) -> None:
        nonlocal inside
        path.append(tag.rpartition(":")[2])
        if path[-1] == point_tag:
            inside += 1
            points.append({"time": "", "hr": "", "line": parser.CurrentLineNumber})

    def leave(_: str) -> None:
        nonlocal inside
        inside -= path.pop() == point_tag

    def collect(text: str) -> None:
        if inside and (field := fields.get("/".join(path[-2:])) or fields.get(path[-1])):
            points[-1][field] += text

    def refuse_entity(*_: object) -> None:
        raise DataError(
            f"{file}, line {parser.CurrentLineNumber}: XML entities are never expanded. "
            "Remove the DOCTYPE, or export the file again."
        )

    parser.buffer_text = True
    parser.StartElementHandler = enter
    parser.EndElementHandler = leave
    parser.CharacterDataHandler = collect
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise file.unreadable(error) from error
    return points


TCX = FileFormat(
    name="TCX",
    endings=(".tcx", ".xml"),
    read=lambda *given: [read_tcx(*given)],
    recognizes=lambda file, head: file.suffix == ".tcx" or "TrainingCenterDatabase" in head,
)
GPX = FileFormat(
    name="GPX",
    endings=(".gpx", ".xml"),
    read=read_gpx,
    recognizes=lambda file, head: file.suffix == ".gpx" or bool(re.search(r"<gpx[\s>]", head)),
)
