"""Heart rate from FIT files: activities, all-day monitoring and what a strap has stored."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from runner.compatibility.old_imports import moved_from
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.readings import Notes, Readings, heart_rate
from runner.readers.tables.sheet import NoSignalError
from runner.readers.times import NO_TIME, SECOND, Clock, Times

__getattr__ = moved_from(__name__)

_FIT_EPOCH = 631_065_600  # 1989-12-31 in Unix seconds
_FIRST_DATED = 0x10000000  # smaller stamps count from when the device was switched on
_LONGEST_STEP_BACK_S = 3600
_STRAP_TICKS_PER_S = 1024
_FIELDS = ("timestamp", "timestamp_16", "local_timestamp", "heart_rate", "fractional_timestamp")
_STRAP_FIELDS = ("filtered_bpm", "event_timestamp", "event_timestamp_12")


def read_fit(file: InputFile, notes: Notes) -> Readings:
    stamps, rates = [], []
    now, offset = None, None
    messages = _fit_messages(file, notes)
    for name, fields in messages:
        if (stamp := fields.get("timestamp")) is not None:
            now = stamp
            if local := fields.get("local_timestamp"):
                offset = local - stamp if abs(local - stamp) <= 14 * 3600 else offset
        elif now is not None and fields.get("timestamp_16") is not None:
            stamp = now = expand_timestamp(now, fields["timestamp_16"])
        if name in ("record", "monitoring") and "heart_rate" in fields:
            stamps.append(np.nan if stamp is None else stamp)
            rates.append(np.nan if fields["heart_rate"] is None else fields["heart_rate"])
    found = pd.Series(rates, stamps, dtype=float)
    stored = _stored_by_strap(fields for name, fields in messages if name == "hr")
    if len(stored := stored[~stored.index.isin(found.index[found > 0])]):
        notes.count("Seconds of heart rate taken from a strap's own memory", len(stored))
        found = pd.concat([found[~found.index.isin(stored.index)], stored])
    if not (found > 0).any():
        raise NoSignalError(f"{file} has no heart rate.")
    return heart_rate(str(file), found.to_numpy(), _times(found.index.to_numpy(float), offset))


def _times(stamps: np.ndarray, offset_s: int | None) -> Times:
    dated = bool((stamps >= _FIRST_DATED).any())
    seconds = np.nan_to_num(stamps).clip(0, 2**32).astype(np.int64) + dated * _FIT_EPOCH
    micros = np.where(np.isnan(stamps), NO_TIME, seconds * SECOND)
    if not dated or offset_s is None:
        return Times(micros, Clock.UTC if dated else Clock.ELAPSED)
    return Times(micros, Clock.OFFSET, np.full(len(micros), int(offset_s) * SECOND))


def expand_timestamp(previous: int, low_bits: int) -> int:
    """The stamp after `previous` that has these low 16 bits, which roll over every 18.2 hours.

    Messages can be slightly out of order, so a little before counts as before.
    """
    earliest = previous - _LONGEST_STEP_BACK_S
    return earliest + (low_bits - earliest) % 2**16


def _stored_by_strap(messages: Iterable[dict[str, Any]]) -> pd.Series:
    """The mean rate in each second. A strap sends its beats after a swim, timed by its own clock.

    A message with a time stamp ties that clock to the watch's. Later ones may give only its low
    12 bits.
    """
    seconds, rates = [], []
    lag_s, last = None, 0
    for fields in messages:
        ticks = [tick for tick in fields.get("event_timestamp", ()) if tick is not None]
        if fields.get("timestamp") is not None and ticks:
            began = fields["timestamp"] + (fields.get("fractional_timestamp") or 0)
            lag_s = began - ticks[0] / _STRAP_TICKS_PER_S
        last = ticks[-1] if ticks else last
        packed = bytes(byte or 0 for byte in fields.get("event_timestamp_12", ()))
        for i in range(len(packed) * 8 // 12):
            last += ((int.from_bytes(packed, "little") >> 12 * i) - last) % 2**12
            ticks.append(last)
        for tick, rate in zip(ticks, fields.get("filtered_bpm", ()), strict=False):
            if lag_s is not None and rate:
                seconds.append(round(lag_s + tick / _STRAP_TICKS_PER_S))
                rates.append(rate)
    return pd.Series(rates, seconds, dtype=float).groupby(level=0).mean()


def _fit_messages(file: InputFile, notes: Notes) -> list[tuple[str, dict[str, Any]]]:
    import fitdecode

    data = file.read()
    messages: list[tuple[str, dict[str, Any]]] = []
    stream = io.BytesIO(data)
    try:
        with fitdecode.FitReader(
            stream,
            processor=None,
            check_crc=fitdecode.CrcCheck.RAISE,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        ) as reader:
            for frame in reader:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    messages.append((frame.name, _fields(frame)))
                elif frame.frame_type == fitdecode.FIT_FRAME_CRC:
                    end = stream.tell()
                    if data[end + 8 : end + 12] != b".FIT":  # no further file is chained on
                        notes.count("Bytes ignored after the end of a FIT file", len(data) - end)
                        break
    except fitdecode.FitEOFError as error:
        if not messages:
            raise file.unreadable(error) from error
        notes.count("FIT files that are cut short, read as far as they go")
    except MemoryError:
        raise
    except Exception as error:  # fitdecode passes on whatever damaged bytes make it raise
        raise file.unreadable(error) from error
    return messages


def _fields(frame: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for field in frame.fields:
        if field.name in _FIELDS and isinstance(field.value, int | float | None):
            found[field.name] = field.value
        # As written: fitdecode's own unpacking of the 12-bit stamps loses their fractions.
        elif field.name in _STRAP_FIELDS and field.field_def is not None:
            raw = field.raw_value if isinstance(field.raw_value, tuple) else (field.raw_value,)
            if all(isinstance(item, int | None) for item in raw):
                found[field.name] = raw
    return found


FIT = FileFormat(
    name="FIT",
    endings=(".fit",),
    signature=rb"[\x0c\x0e].{7}\.FIT",
    read=lambda file, _, notes: [read_fit(file, notes)],
)
