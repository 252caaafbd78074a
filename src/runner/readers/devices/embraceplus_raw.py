"""The raw data of an Empatica EmbracePlus: an Avro file for each half hour, with every sensor."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np

from runner.readers import limits, selection
from runner.readers.devices.binary import damaged, parsing
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import BEATS, ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.sheet import NoSignalError
from runner.readers.times import SECOND, Clock, Times

_KIND = "an EmbracePlus Avro"
_SENSORS = {
    "accelerometer": ("acc", "g"),
    "gyroscope": ("gyro", "deg/s"),
    "bvp": ("bvp", ""),
    "eda": ("eda", "uS"),
    "temperature": ("temp", "degC"),
}
_ENROLLMENT = ("organizationID", "studyID", "siteID", "participantID")
"""Joined by hyphens, they are the subject of the digital biomarkers too."""
_FACTOR_FROM_VERSION = (6, 5)


def _read(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    import fastavro

    parts, count = [], 0
    with parsing(file, _KIND):
        record: Any
        for record in fastavro.reader(io.BytesIO(file.read())):
            if "rawData" not in record:
                raise NoSignalError(f"{file} is not from an EmbracePlus. Save its signal as CSV.")
            found = [
                _sensor(file, record, name) for name in _SENSORS if record["rawData"].get(name)
            ]
            if selection.is_wanted(("hr", "ibi", BEATS), options) and not options.all_signals:
                found.append(_beats(file, record["rawData"].get("systolicPeaks") or {}))
            codes = [str((record.get("enrollment") or {}).get(key) or "") for key in _ENROLLMENT]
            subject = "-".join(filter(None, codes)) or re.sub(r"_\d{10}$", "", file.stem)
            parts += [replace(part, subject=subject) for part in found if part]
            limits.check_values(str(file), count := count + sum(p.values.size for p in found if p))
    if not parts:
        raise NoSignalError(f"{file} has no samples, or is cut short.")
    return parts


def _sensor(file: InputFile, record: dict[str, Any], name: str) -> Readings | None:
    """With a time per row, so that the files of a day join into one recording."""
    sensor, (short, unit) = record["rawData"][name], _SENSORS[name]
    keys = {"values": short} if "values" in sensor else {a: f"{short}_{a}" for a in "xyz"}
    values = np.array([sensor[key] for key in keys], float).T
    if not len(values):
        return None
    if scale := sensor.get("imuParams"):
        version = record["schemaVersion"]
        if (version["major"], version["minor"]) >= _FACTOR_FROM_VERSION:
            values *= scale["conversionFactor"]
        else:
            physical = scale["physicalMax"] - scale["physicalMin"]
            values *= physical / (scale["digitalMax"] - scale["digitalMin"])
    rate, start = float(sensor["samplingFrequency"]), int(sensor["timestampStart"])
    if not (0.01 < rate < 1e4 and 0 < start < 2**32 * SECOND):
        raise damaged(file, _KIND)
    channels, times = tuple(keys.values()), Times(np.array([start]), Clock.UTC)
    units = dict.fromkeys(channels, unit)
    return Readings(str(file), values, channels, times, rate, units=units).with_row_times()


def _beats(file: InputFile, peaks: dict[str, Any]) -> Readings | None:
    micros = np.array(peaks.get("peaksTimeNanos", ()), np.int64) // 1000
    if len(micros) < 2:
        return None
    intervals, times = np.diff(micros)[:, None] / SECOND, Times(micros[1:], Clock.UTC)
    return Readings(str(file), intervals, ("ibi",), times, units={"ibi": "s"}, from_beats=("hr",))


FORMAT = FileFormat(
    name="EmbracePlus Avro", endings=(".avro",), signature=rb"Obj\x01", read=_read, last_resort=True
)
