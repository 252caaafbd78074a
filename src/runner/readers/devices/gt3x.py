"""ActiGraph's .gt3x, after the maker's description of it: a zip of `info.txt` and the samples.

These are in `log.bin`, a record for each second, or on the first GT3X+ devices in `activity.bin`.
"""

import json
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from runner.core.errors import DataError
from runner.readers import limits
from runner.readers.devices.actigraph import RAW, from_ticks, zero_rows
from runner.readers.devices.binary import cut_short, damaged, missing_samples, parsing
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile, members_of
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.sheet import NoSignalError
from runner.readers.times import SECOND, Clock, Times

_KIND = "an ActiGraph GT3X"
_SEPARATOR = b"\x1e"
_RECORD_HEADER = struct.Struct("<xBIH")
"""The type, the local time in seconds since 1970, and the payload's size. A checksum follows it."""
_PACKED_YXZ, _EVENT, _SHORTS, _PACKED_XYZ = 0, 3, 26, 27
_FALLS_ASLEEP, _WAKES = b"\x08", b"\x09"
_COUNTS_PER_G = {"NEO": 341, "MRA": 341, "CLE": 341, "MOS": 256, "TAS": 256}
"""By the start of the serial number, for files that state no scale."""
_PIECE_BYTES = 9 * 2**19
"""Two packed samples take nine bytes."""
_FASTEST_HZ = 1024


def _read(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    with ExitStack() as stack:
        with parsing(file, _KIND):
            inside = {member.member_parts[-1]: member for member in members_of(file, stack)}
            text = inside["info.txt"].head().decode("latin-1")
            info = dict(re.findall(r"(\w[\w ]{0,40}): *([^\r\n]*)", text))
            rate, serial = int(info["Sample Rate"]), info.get("Serial Number", "")
            stated_scale = info.get("Acceleration Scale", "").replace(",", ".")
            scale = float(stated_scale or _COUNTS_PER_G[serial[:3]])
            calibration = inside.get("calibration.json")
            if calibration and not json.loads(calibration.read()).get("isCalibrated", True):
                raise DataError(f"{file} holds uncalibrated samples. Export it as raw CSV.")
            if not (0 < rate <= _FASTEST_HZ and 1 <= scale < np.inf):
                raise damaged(file, _KIND)
            samples = inside.get("log.bin") or inside["activity.bin"]
            start = 0 if "log.bin" in inside else int(from_ticks(int(info["Start Date"])))
        if "log.bin" in inside:
            values, start = _from_log(file, samples, rate, notes)
        else:
            values = _from_activity(file, samples)
    values /= scale
    values[zero_rows(list(values.T), notes)] = np.nan
    times, units = Times(np.array([start]), Clock.WALL), dict.fromkeys(RAW, "g")
    return [Readings(str(file), values, RAW, times, float(rate), units=units)]


def _from_activity(file: InputFile, activity: InputFile) -> np.ndarray:
    size = activity.member.file_size if activity.member else 0
    limits.check_values(str(file), size / 1.5)
    chunks = activity.chunks(limits.MAX_FILE_BYTES, _PIECE_BYTES)
    pieces = [_decoded([chunk], _PACKED_YXZ)[0] for chunk in chunks]
    if not sum(map(len, pieces)):
        raise NoSignalError(f"{file} has no samples.")
    return np.concatenate(pieces, dtype=np.float32)


def _from_log(file: InputFile, log: InputFile, rate: int, notes: Notes) -> tuple[np.ndarray, int]:
    """The counts, and the time of the first. Seconds without a record are missing."""
    pieces, idle, asleep_since, latest, count = [], [], None, 0, 0
    for records in _records(file, log, notes):
        alike = defaultdict(list)
        for kind, second, payload in records:
            # A record of one byte says that the device was plugged in.
            has_samples = kind in (_PACKED_YXZ, _SHORTS, _PACKED_XYZ) and len(payload) > 5
            if asleep_since is not None and (has_samples or (kind, payload) == (_EVENT, _WAKES)):
                idle.append((asleep_since, second))
                asleep_since = None
            if has_samples:
                alike[kind, len(payload)].append((second, payload))
                latest = second
            elif (kind, payload) == (_EVENT, _FALLS_ASLEEP) and latest:
                asleep_since = latest
        for (kind, _), group in alike.items():
            seconds, payloads = zip(*group, strict=True)
            pieces.append((np.array(seconds), _decoded(payloads, kind)[:, :rate]))
            limits.check_values(str(file), count := count + pieces[-1][1].size)
    if not pieces:
        raise NoSignalError(f"{file} has no raw acceleration. Give its .agd file instead.")
    if asleep_since is not None:  # until the log's last record
        idle.append((asleep_since, second))
    first = min(int(seconds.min()) for seconds, _ in pieces)
    stop = max([int(seconds.max()) + 1 for seconds, _ in pieces] + [end for _, end in idle])
    values = missing_samples(file, (stop - first) * rate, 3, np.float32)
    by_second = values.reshape(-1, rate, 3)
    for seconds, counts in pieces:
        by_second[seconds - first, : counts.shape[1]] = counts
    for last, end in idle:
        still = by_second[last + 1 - first : max(end, last) - first]
        unrecorded = np.isnan(still[:, 0, 0])
        still[unrecorded] = by_second[last - first, -1]
        what = "Seconds of idle sleep, which repeat the last sample as ActiLife's export does"
        notes.count(what, unrecorded.sum())
    return values, first * SECOND


def _records(
    file: InputFile, log: InputFile, notes: Notes
) -> Iterator[list[tuple[int, int, bytes]]]:
    """The type, time and payload of the intact records, a few megabytes at a time."""
    data, is_damaged = b"", False
    for chunk in log.chunks(limits.MAX_FILE_BYTES, _PIECE_BYTES):
        data, at, records = data + chunk, 0, []
        running = np.bitwise_xor.accumulate(np.frombuffer(b"\0" + data, np.uint8)).tobytes()
        while 0 <= (begin := data.find(_SEPARATOR, at)) <= len(data) - _RECORD_HEADER.size:
            kind, second, size = _RECORD_HEADER.unpack_from(data, begin)
            if (end := begin + _RECORD_HEADER.size + size + 1) > len(data):
                break
            is_intact = running[begin] ^ running[end] == 0xFF
            is_damaged |= not is_intact or any(data[at:begin])  # zeros are padding
            if is_intact:
                records.append((kind, second, data[end - size - 1 : end - 1]))
            at = end if is_intact else begin + 1
        data = data[at if begin >= 0 else max(at, len(data) - 1) :]
        yield records
    if is_damaged or any(data):
        notes.warn(cut_short(file))


def _decoded(payloads: tuple[bytes, ...] | list[bytes], kind: int) -> np.ndarray:
    """Payloads of one length, as (payloads, samples, xyz)."""
    data = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(payloads), -1)
    if kind == _SHORTS:
        whole = np.ascontiguousarray(data[:, : data.shape[1] // 6 * 6])
        return whole.view("<i2").reshape(len(data), -1, 3)
    nibbles = np.stack([data >> 4, data & 15], axis=2).reshape(len(data), -1)
    count = nibbles.shape[1] // 9
    digits = nibbles[:, : count * 9].reshape(len(data), count, 3, 3).astype(np.int16)
    signed = (digits[..., 0] << 12 | digits[..., 1] << 8 | digits[..., 2] << 4) >> 4
    return signed[..., [1, 0, 2]] if kind == _PACKED_YXZ else signed


FORMAT = FileFormat(
    name="ActiGraph GT3X",
    endings=(".gt3x",),
    signature=rb"PK\x03\x04.{26}(log|activity)\.bin",
    read=_read,
    is_original=True,
)
