"""Heart rate from Garmin's formats: FIT (activities and all-day monitoring) and TCX."""

import io
import re
from dataclasses import replace
from typing import Any
from xml.parsers import expat

import numpy as np

from runner.core.errors import DataError
from runner.readers.encodings import ANY_TEXT, to_utf8
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings, heart_rate
from runner.readers.tables.cells import numbers
from runner.readers.tables.sheet import Column, NoSignalError, text_array
from runner.readers.tables.time_cells import read_times
from runner.readers.times import NO_TIME, SECOND, Clock, Times

_FIT_EPOCH = 631_065_600  # 1989-12-31 in Unix seconds
_FIRST_DATED = 0x10000000  # smaller stamps count from when the device was switched on
_LONGEST_STEP_BACK_S = 3600


def read_fit(file: InputFile, notes: Notes) -> Readings:
    stamps, rates = [], []
    now, offset = None, None
    for name, fields in _fit_messages(file, notes):
        if (stamp := fields.get("timestamp")) is not None:
            now = stamp
            if local := fields.get("local_timestamp"):
                offset = local - stamp if abs(local - stamp) <= 14 * 3600 else offset
        elif now is not None and fields.get("timestamp_16") is not None:
            stamp = now = expand_timestamp(now, fields["timestamp_16"])
        if name in ("record", "monitoring") and "heart_rate" in fields:
            stamps.append(NO_TIME if stamp is None else (stamp + _FIT_EPOCH) * SECOND)
            rates.append(np.nan if fields["heart_rate"] is None else fields["heart_rate"])
    if not rates:
        raise NoSignalError(f"{file} has no heart rate.")
    micros = np.array(stamps, dtype=np.int64)
    if micros.max() < (_FIRST_DATED + _FIT_EPOCH) * SECOND:
        times = Times(np.where(micros > 0, micros - _FIT_EPOCH * SECOND, NO_TIME), Clock.ELAPSED)
    elif offset is None:
        times = Times(micros, Clock.UTC)
    else:
        times = Times(micros, Clock.OFFSET, np.full(len(micros), offset * SECOND))
    return heart_rate(str(file), np.array(rates), times)


def expand_timestamp(previous: int, low_bits: int) -> int:
    """The stamp after `previous` that has these low 16 bits, which roll over every 18.2 hours.

    Messages can be slightly out of order, so a little before counts as before.
    """
    earliest = previous - _LONGEST_STEP_BACK_S
    return earliest + (low_bits - earliest) % 2**16


def _fit_messages(file: InputFile, notes: Notes) -> list[tuple[str, dict[str, Any]]]:
    import fitdecode

    wanted = ("timestamp", "timestamp_16", "local_timestamp", "heart_rate")
    stream, messages = io.BytesIO(file.read()), []
    try:
        with fitdecode.FitReader(
            stream,
            processor=None,
            check_crc=fitdecode.CrcCheck.RAISE,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        ) as reader:
            for frame in reader:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    fields = {f.name: f.value for f in frame.fields if f.name in wanted}
                    plain = {k: v for k, v in fields.items() if isinstance(v, int | float | None)}
                    messages.append((frame.name, plain))
    except fitdecode.FitEOFError as error:
        if not messages:
            raise file.unreadable(error) from error
        notes.count("FIT files that are cut short, read as far as they go")
    except Exception as error:  # fitdecode passes on whatever damaged bytes make it raise
        raise file.unreadable(error) from error
    return messages


def read_tcx(file: InputFile, options: ReadOptions) -> Readings:
    points = _trackpoints(file)
    if not any(point["Value"] for point in points):
        raise NoSignalError(f"{file} has no heart rate.")

    def column(tag: str) -> Column:
        cells = text_array([point[tag] for point in points])
        return Column(tag, cells, lambda row: f"{file}, line {points[row]['line']}")

    times = read_times(column("Time"), replace(options, time_unit=None))
    return heart_rate(str(file), numbers(column("Value"), options), times)


def _trackpoints(file: InputFile) -> list[dict[str, Any]]:
    data = to_utf8(file.read(), str(file), ANY_TEXT)
    # Some services put blank space before the declaration, which XML forbids.
    data = re.sub(rb"^(\s*)<\?xml[^>]*>", rb"\1", data, count=1)
    data = data.translate(None, bytes(set(range(32)) - set(b"\t\n")))
    parser = expat.ParserCreate("utf-8")
    points: list[dict[str, Any]] = []
    path: list[str] = []

    def enter(tag: str, _: object) -> None:
        path.append(tag.rpartition(":")[2])
        if path[-1] == "Trackpoint":
            points.append({"Time": "", "Value": "", "line": parser.CurrentLineNumber})

    def collect(text: str) -> None:
        if path[-2:] == ["Trackpoint", "Time"] or path[-3:-1] == ["Trackpoint", "HeartRateBpm"]:
            points[-1]["Time" if path[-1] == "Time" else "Value"] += text

    def refuse_entity(*_: object) -> None:
        raise DataError(
            f"{file}, line {parser.CurrentLineNumber}: XML entities are never expanded. "
            "Remove the DOCTYPE, or export the file again."
        )

    parser.StartElementHandler = enter
    parser.EndElementHandler = lambda _: path.pop()
    parser.CharacterDataHandler = collect
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise file.unreadable(error) from error
    return points


FIT = FileFormat(name="FIT", endings=(".fit",), read=lambda file, _, notes: [read_fit(file, notes)])
TCX = FileFormat(
    name="TCX",
    endings=(".tcx", ".xml"),
    read=lambda file, options, _: [read_tcx(file, options)],
    recognizes=lambda file, head: file.suffix == ".tcx" or "TrainingCenterDatabase" in head,
)
