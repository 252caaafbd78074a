"""EDF and BDF, with their + variants, as recorders write them.

The fields that describe the patient are never looked at.
"""

import re
import warnings
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from runner.core.errors import DataError
from runner.readers import annotations, limits
from runner.readers.annotations import Annotation
from runner.readers.clinical.channels import Channel, read_channels
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.sheet import NoSignalError

_BLOCK = 256
"""Bytes of the general header, and of the header of each signal."""
_START, _HEADER_BYTES, _VARIANT = slice(168, 184), slice(184, 192), slice(192, 197)
_N_RECORDS, _DURATION, _N_SIGNALS = slice(236, 244), slice(244, 252), slice(252, 256)
_LABEL_BYTES, _RANGES_FROM, _RANGES_TO = 16, 104, 136
"""Places in the signals' headers, in bytes per signal."""
_BDF_MARK = 0xFF
_ANNOTATIONS = re.compile(rb"[EB]DF Annotations")
_CLOCK = b"(record onsets)"
"""The annotations are given this label, so that edfio hands over their bytes unparsed."""
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?(?=[\x14\x15])")
_ANNOTATION_LIST = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")
"""An onset, perhaps a duration, and texts that each end in \\x14."""
_SIGNATURE = rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\D\d\d\D\d\d){2}\d"
_THREE_NUMBERS = re.compile(rb" ?(\d\d?)\D ?(\d\d?)\D ?(\d\d?) *")
_FIRST_YEAR = 1985
"""Two-digit years count from here, and this one stands for a date that was hidden."""
_MICRO_SIGNS = re.compile("^(\x83\xca|\xe6)(?=V$)")
"""In Shift JIS and in the DOS code pages, when read as Latin-1."""


def read_file(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    data = bytearray()
    for chunk in file.chunks(limits.MAX_FILE_BYTES):
        data += chunk
    edf, announced = _parsed(file, data)
    signals = [s for s in edf.signals if s.label != _CLOCK.decode() and s.samples_per_data_record]
    if not signals:
        raise NoSignalError(
            f"{file} holds annotations, and no signal. Give the folder that also has its "
            "recording, or give that recording and name this file in dataset.labels."
        )
    n_records = _records_to_read(file, announced, edf.num_data_records, notes)
    onsets = _onsets(file, edf, data, n_records)
    elapsed = onsets - onsets[0]
    notes.count("Gaps in discontinuous EDF files", _count_gaps(elapsed, edf.data_record_duration))
    channels = [
        Channel(
            _text(signal.label),
            _text(_MICRO_SIGNS.sub("u", signal.physical_dimension)),
            float(f"{signal.sampling_frequency:.12g}"),
            round(elapsed[-1] * signal.sampling_frequency) + signal.samples_per_data_record,
            "" if _has_scale(signal) else "no valid range",
        )
        for signal in signals
    ]

    def load(chosen: list[int]) -> list[np.ndarray]:
        return [_samples(signals[i], channels[i], elapsed) for i in chosen]

    parts = read_channels(file, channels, load, _start(data, onsets[0]), options, notes)
    if not annotations.are_wanted(options):
        return parts
    return annotations.annotated(parts, _annotations(edf, data, onsets[0]), options, notes)


def holds_only_annotations(file: InputFile) -> bool:
    """As a hypnogram does."""
    with suppress(DataError, ValueError):
        head = file.head() if file.suffix in FORMAT.endings else b""
        labels = head[_BLOCK : _BLOCK + _LABEL_BYTES * (count := int(head[_N_SIGNALS]))]
        return 0 < count == len(_ANNOTATIONS.findall(labels))
    return False


def read_annotations(file: InputFile) -> tuple[datetime | None, list[Annotation]]:
    """The header's start, and the annotations, which count from it."""
    edf, announced = _parsed(file, data := bytearray(file.read()))
    if edf.num_data_records < max(announced, 1):
        raise DataError(f"{file} is cut short, so annotations are lacking. Copy it again.")
    return _start(data, 0), _annotations(edf, data, 0)


def _annotations(edf: Any, data: bytearray, first_sample_s: float) -> list[Annotation]:
    found = []
    for signal in edf.signals:
        if signal.label == _CLOCK.decode():
            lists = _ANNOTATION_LIST.findall(_bytes_of(signal, data).tobytes())
            found += [
                Annotation(float(onset) - first_sample_s, float(duration or 0), _text(text))
                for onset, duration, texts in lists
                for text in texts.decode("latin-1").split("\x14")
                if text.strip()
            ]
    return found


def _bytes_of(signal: Any, data: bytearray) -> np.ndarray:
    width, stored = 3 if data[0] == _BDF_MARK else 2, np.ascontiguousarray(signal.digital)
    return np.asarray(stored.view(np.uint8).reshape(len(stored), stored.itemsize)[:, :width])


def _parsed(file: InputFile, data: bytearray) -> tuple[Any, int]:
    """The file, and the number of data records that its header announces."""
    import edfio

    try:
        _mend_header(data)
        announced = int(data[_N_RECORDS])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the length, on which there is a note
            read = edfio.read_bdf if data[0] == _BDF_MARK else edfio.read_edf
            edf = read(data, header_encoding="latin-1")
        if any(not 0 <= signal.sampling_frequency < np.inf for signal in edf.signals):
            raise ValueError
    except (ValueError, ArithmeticError, LookupError, NameError):
        # Without the library's words, which may quote the patient's name from a shifted header.
        raise DataError(
            f"{file} is damaged or is not EDF: its header does not give the number, rates and "
            "lengths of its signals. Export or copy it again."
        ) from None
    return edf, announced


def _mend_header(data: bytearray) -> None:
    """In place: zero bytes as padding, decimal commas, and lengths that are blank or wrong."""
    n_signals = int(data[_N_SIGNALS].replace(b"\0", b" "))
    size = _BLOCK * (n_signals + 1)
    if not _BLOCK < size <= len(data):
        raise ValueError
    data[:size] = data[:size].replace(b"\0", b" ")
    ranges = slice(_BLOCK + _RANGES_FROM * n_signals, _BLOCK + _RANGES_TO * n_signals)
    for numbers in (_DURATION, ranges):
        data[numbers] = data[numbers].replace(b",", b".")
    data[_HEADER_BYTES] = b"%-8d" % size
    if not data[_N_RECORDS].strip():
        data[_N_RECORDS] = b"%-8d" % -1
    if float(data[_DURATION]) == 0:  # allowed only in a file of annotations alone
        if len(_ANNOTATIONS.findall(data[_BLOCK:size])) < n_signals:
            raise ValueError
        data[_DURATION] = b"%-8d" % 1
    labels = slice(_BLOCK, _BLOCK + _LABEL_BYTES * n_signals)
    data[labels] = _ANNOTATIONS.sub(_CLOCK, data[labels])


def _records_to_read(file: InputFile, announced: int, held: int, notes: Notes) -> int:
    if not held:
        raise DataError(f"{file} has a header and no samples. Export or copy it again.")
    if announced <= 0:  # the recorder did not close the file
        return held
    notes.count("EDF files that are cut short, read as far as they go", held < announced)
    if held > announced:
        notes.warn(
            f"{file} is longer than its header says: {held - announced:,} data record(s) after "
            f"the first {announced:,} are not read. If they are signal, export the file again."
        )
    return min(announced, held)


def _onsets(file: InputFile, edf: Any, data: bytearray, n_records: int) -> np.ndarray:
    """When each data record begins, in seconds from the header's start."""
    evenly = np.arange(n_records) * edf.data_record_duration
    clock = next((signal for signal in edf.signals if signal.label == _CLOCK.decode()), None)
    has_gaps = data[_VARIANT].endswith(b"+D")
    stamps = []
    if clock is not None:
        text = _bytes_of(clock, data)
        records = text.reshape(edf.num_data_records, -1)[: n_records if has_gaps else 1]
        stamps = [_ONSET.match(record.tobytes()) for record in records]
    onsets = np.array([float(stamp[0]) for stamp in stamps if stamp])
    if not has_gaps:
        return evenly + (onsets[0] if len(onsets) else 0)
    overlaps = np.diff(onsets) < edf.data_record_duration / 2
    if len(onsets) < n_records or overlaps.any() or not np.isfinite(onsets).all():
        raise DataError(
            f"{file} is discontinuous EDF+, and the times of its data records are missing or out "
            "of order. Export it again as continuous EDF."
        )
    return onsets


def _count_gaps(elapsed: np.ndarray, duration: float) -> int:
    return int((np.diff(elapsed).round(3) > round(duration, 3)).sum())


def _has_scale(signal: Any) -> bool:
    """Without one, edfio would give raw integers."""
    try:
        spans = (signal.physical_max - signal.physical_min, signal.digital_max - signal.digital_min)
    except ValueError:
        return False
    return all(np.isfinite(span) and span for span in spans)


def _samples(signal: Any, channel: Channel, elapsed: np.ndarray) -> np.ndarray:
    """In physical units, with each data record at its time and NaN between them."""
    per_record = signal.samples_per_data_record
    values = signal.data[: len(elapsed) * per_record]
    if len(values) == channel.n_samples:
        return np.asarray(values)
    placed = np.full(channel.n_samples, np.nan)
    firsts = np.rint(elapsed * signal.sampling_frequency).astype(int)
    placed[(firsts[:, None] + np.arange(per_record)).ravel()] = values
    return placed


def _start(data: bytearray, onset_s: float) -> datetime | None:
    """None if it is hidden or cannot be understood."""
    field = bytes(data[_START])
    date, time = _THREE_NUMBERS.fullmatch(field[:8]), _THREE_NUMBERS.fullmatch(field[8:])
    if date and time:
        (day, month, year), (hour, minute, second) = (map(int, m.groups()) for m in (date, time))
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
        with suppress(ValueError, OverflowError):
            start = datetime(year, month, day, hour, minute, second) + timedelta(seconds=onset_s)
            return start if year > _FIRST_YEAR else None
    return None


def _text(field: str) -> str:
    """The format prescribes ASCII. Recorders write Latin-1 or UTF-8."""
    with suppress(UnicodeError):
        field = field.encode("latin-1").decode()
    return field.strip()


FORMAT = FileFormat(name="EDF", endings=(".edf", ".bdf"), signature=_SIGNATURE, read=read_file)
