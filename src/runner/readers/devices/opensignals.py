"""The text files of OpenSignals (BITalino, biosignalsplux): a header in JSON, then raw counts."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from runner.core.errors import DataError
from runner.readers import sensors
from runner.readers.encodings import ANY_TEXT
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.cells import numbers
from runner.readers.tables.delimited import read_utf8
from runner.readers.tables.device_table import table_below, table_format
from runner.readers.tables.sheet import Column, Sheet, text_array
from runner.readers.tables.time_cells import read_times
from runner.readers.times import SECOND, Times

_HEADER = re.compile(rb"#[ \t]*(\{.*\})\s*#[ \t]*EndOfHeader.*\n?")
_HEADER_BYTES = 2**18
_ACCELEROMETERS = ("xyz", "cacc")
_LEAST_IN_SEQUENCE = 0.9
"""A counter that rises by one in fewer rows than this says nothing of lost samples."""


def _explain(file: InputFile, options: ReadOptions, notes: Notes) -> tuple[Sheet, ReadOptions]:
    data = read_utf8(file, ANY_TEXT)
    header = _HEADER.search(data, 0, _HEADER_BYTES)
    try:
        if header is None:
            raise ValueError("its header does not end")
        devices = list(json.loads(header[1]).values())
        names, first = _channels(devices), devices[0]
        rate, bits = float(first["sampling rate"]), min(int(first["resolution"][0]), 32)
        hours, minutes, seconds = first["time"].split(":")
        moment = f"{first['date']} {int(hours)}:{int(minutes):02}:{float(seconds):09.6f}"
        if not 0 < rate < np.inf or bits < 1:
            raise ValueError("its sampling rate or resolution is not above 0")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise file.unreadable(error) from error
    sheet = table_below(data, header.end(), file, options)
    if len(sheet.columns) != len(names):
        raise DataError(
            f"{file} has {len(sheet.columns)} columns, but its header names {len(names)}. "
            "Export it again."
        )
    start = read_times(Column("time", text_array([moment]), lambda _: f"{file}, header"), options)
    columns = [
        replace(column, channel=name, unit="raw") if name else column
        for column, name in zip(sheet.columns, names, strict=True)
    ]
    notes.say("OpenSignals values are the converter's raw counts, and not in mV or µS.")
    timed = replace(sheet, columns=columns, times=start, rate=rate)
    places = _places(numbers(sheet.columns[0], ReadOptions()), 2**bits)
    if places is None:
        return timed, options
    notes.count("Samples lost on their way from the device", places[-1] + 1 - len(places))
    times = Times(start.micros[0] + np.rint(places * SECOND / rate).astype(np.int64), start.clock)
    return replace(timed, times=times, rate=None), options


def _channels(devices: list[dict[str, Any]]) -> list[str]:
    """A name per column; empty for counters and digital lines."""
    names = []
    for device in devices:
        sensor_at = dict(zip(device["label"], device["sensor"], strict=True))
        for column in device["column"]:
            sensor = headers.channel_name(
                re.sub(r"(?i)BIT(REV)?$|/.*", "", sensor_at.get(column, ""))
            )
            is_unknown = sensor in ("raw", "custom")
            names.append(headers.channel_name(column) if is_unknown else sensors.full_name(sensor))
    for sensor in _ACCELEROMETERS:
        axes = iter(("acc_x", "acc_y", "acc_z") if names.count(sensor) == 3 else ())
        names = [next(axes, "acc") if name == sensor else name for name in names]
    return [
        f"{name}_{names[: i + 1].count(name)}" if name and names.count(name) > 1 else name
        for i, name in enumerate(names)
    ]


def _places(counter: np.ndarray, period: int) -> np.ndarray | None:
    """Each row's sample, if the counter shows that some were lost."""
    steps = np.diff(counter) % period
    if (steps == 1).all() or not (steps >= 1).all() or (steps == 1).mean() < _LEAST_IN_SEQUENCE:
        return None
    return np.r_[0, np.cumsum(steps)]


FORMAT = table_format("OpenSignals", _explain, lambda _, top: "OpenSignals Text File" in top)
