"""WFDB records: of one segment or many, with each signal at its own rate."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from runner.core.errors import DataError
from runner.core.leads import named_leads
from runner.libraries.wfdb import signal_decoder
from runner.readers import annotations, limits
from runner.readers.clinical.channels import (
    Channel,
    channel_names,
    may_be_voltage,
    millivolts_in,
    read_channels,
)
from runner.readers.clinical.wfdb_diagnoses import attributes_in, diagnoses_in
from runner.readers.clinical.wfdb_files import is_segment_of_another
from runner.readers.clinical.wfdb_header import NO_FILE, Header, SignalLine, read_header
from runner.readers.clinical.wfdb_marks import read_rhythms, read_wave_marks
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings

_UNNAMED = re.compile(r"(record .*, signal \d+)?")
_SLOWEST_UNNAMED_ECG_HZ = 50
_WAV_FULL_SCALE = 2.0**15
_MATLAB_5_HEADER = (b"MATLAB 5", 128)
"""How such a file begins, and the bytes that come before any sample."""

Key = tuple[str, int]
"""A signal's label, and how many before it in its header have that label."""


@dataclass(frozen=True)
class _Segment:
    header: Header
    first_frame: int
    n_frames: int
    signals: dict[Key, SignalLine]


def read_record(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    header = read_header(file.on_disk())
    segments, n_frames = _segments(header)
    lines: dict[Key, SignalLine] = {}
    for segment in segments:
        for key, line in segment.signals.items():
            if line.file != NO_FILE and segment.n_frames:
                lines.setdefault(key, line)
    channels = [
        Channel(label, line.unit, header.frame_rate * line.per_frame, n_frames * line.per_frame)
        for (label, _), line in lines.items()
    ]
    keys = list(lines)

    def load(chosen: list[int]) -> list[np.ndarray]:
        return _joined(segments, {keys[i]: lines[keys[i]] for i in chosen}, n_frames)

    found = read_channels(file, channels, load, header.start, options, notes)
    diagnoses = diagnoses_in(header.comments)
    if options.label_sets:
        facts = attributes_in(header.comments)
        found = [replace(part, label=diagnoses, attributes=facts) for part in found]
    elif diagnoses and not options.expected_channels:
        notes.mention("The WFDB headers list diagnoses. To predict them, add target=label_set.")
    if annotations.are_wanted(options):
        rhythms = read_rhythms(header.path.with_suffix(""), header.frame_rate)
        found = annotations.annotated(found, rhythms, options, notes, markers=True)
    gaps = sum(frames for name, frames in header.segments if name == NO_FILE)
    notes.count("Seconds of gaps between WFDB segments", int(np.ceil(gaps / header.frame_rate)))
    labels = dict(zip(channel_names(channels), (label for label, _ in keys), strict=True))
    return [_with_marks(part, header, labels, notes) if part.is_ecg else part for part in found]


def _with_marks(part: Readings, header: Header, labels: dict[str, str], notes: Notes) -> Readings:
    names = {labels[name]: name for name in part.channels}
    # Annotations count frames, unless their file states a rate of its own.
    marks = read_wave_marks(header.path.with_suffix(""), list(names), header.frame_rate)
    if marks is not None:
        notes.count("Wave marks that are not in the reference", marks.attrs.get("left_out", 0))
        marks["lead"] = marks["lead"].replace(names)
    return replace(part, marks=marks)


def _segments(header: Header) -> tuple[list[_Segment], int]:
    """The stretches that have samples, and the frames of the whole record with its gaps."""
    if not header.segments:
        n_frames = header.n_frames or _frames_in_files(header)
        return [_Segment(header, 0, n_frames, _keyed(header))], n_frames
    segments, first = [], 0
    for name, n_frames in header.segments:
        if name != NO_FILE and n_frames:
            _require(header, f"{name}.hea")
            part = read_header(header.segment_path(name))
            if part.segments or part.frame_rate != header.frame_rate:
                raise DataError(
                    f"{header.path} lists the segment '{name}', which has another rate, or "
                    "segments of its own. Mend its header, or give that header as the input."
                )
            segments.append(_Segment(part, first, n_frames, _keyed(part)))
        first += n_frames
    return segments, first


def _keyed(header: Header) -> dict[Key, SignalLine]:
    """Segments may hold different signals in any order, so their names tell which is which."""
    seen, signals = Counter[str](), {}
    for number, line in enumerate(header.signals, start=1):
        label = line.name
        if line.file.lower().endswith(".wav") and line.format == "16" and not named_leads([label]):
            label, line = "pcg", replace(line, gain=_WAV_FULL_SCALE, unit="")
        elif _UNNAMED.fullmatch(label):
            is_fast = header.frame_rate * line.per_frame >= _SLOWEST_UNNAMED_ECG_HZ
            label = f"{'ecg' if is_fast and may_be_voltage(line.unit) else 'signal'}{number}"
        signals[label, seen[label]] = line
        seen[label] += 1
    return signals


def _joined(segments: list[_Segment], wanted: dict[Key, SignalLine], n: int) -> list[np.ndarray]:
    """The wanted signals over `n` frames, missing where no segment has them."""
    joined = {key: np.full(n * line.per_frame, np.nan) for key, line in wanted.items()}
    for segment in segments:
        here = [k for k, line in segment.signals.items() if k in wanted and line.file != NO_FILE]
        for key, values in zip(here, _samples(segment, here), strict=True):
            line, usual = segment.signals[key], wanted[key]
            scale = _conversion(line.unit, usual.unit)
            if scale is None or line.per_frame != usual.per_frame:
                raise DataError(
                    f"{segment.header.path} has '{key[0]}' at another rate or in another unit "
                    "than earlier segments. Leave it out with dataset.columns.signals."
                )
            first = segment.first_frame * line.per_frame
            joined[key][first : first + len(values)] = values * scale
    return list(joined.values())


def _conversion(unit: str, wanted: str) -> float | None:
    given_mv, wanted_mv = millivolts_in(unit), millivolts_in(wanted)
    if given_mv and wanted_mv:
        return given_mv / wanted_mv
    return 1.0 if unit.lower() == wanted.lower() else None


def _samples(segment: _Segment, keys: list[Key]) -> list[np.ndarray]:
    """In physical units, with NaN for the format's mark of an invalid sample."""
    header, lines = segment.header, list(segment.signals.values())
    positions = [list(segment.signals).index(key) for key in keys]
    for name in dict.fromkeys(lines[i].file for i in positions):
        _check_file(header, name, segment.n_frames)
    decoder = signal_decoder()
    try:
        digital = decoder.read_segment(
            file_name=[line.file for line in lines],
            dir_name=str(header.path.absolute().parent),
            pn_dir=None,
            fmt=[line.format for line in lines],
            n_sig=len(lines),
            sig_len=segment.n_frames,
            byte_offset=[line.byte_offset for line in lines],
            samps_per_frame=[line.per_frame for line in lines],
            skew=[line.skew for line in lines],
            init_value=[line.first_value for line in lines],
            sampfrom=0,
            sampto=segment.n_frames,
            channels=positions,
            ignore_skew=False,
        )
    except MemoryError:
        raise
    except Exception as error:  # wfdb raises plain Exception, among others
        raise InputFile(header.path).unreadable(error) from error
    physical = []
    for line, stored in zip((lines[i] for i in positions), digital, strict=True):
        values = (stored.astype(float) - line.baseline) / line.gain
        values[stored == decoder.invalid_sample[line.format]] = np.nan
        physical.append(values)
    return physical


def _check_file(header: Header, name: str, n_frames: int) -> None:
    lines = [line for line in header.signals if line.file == name]
    limits.check_values(str(header.path), n_frames * sum(line.per_frame for line in lines))
    held = _frames_in_file(header, name)
    if held is not None and held < n_frames:
        raise DataError(
            f"{header.path} announces {n_frames:,} samples, but '{name}' holds {held:,}. Copy "
            f"that file again, or put {held} in the header to read what is there."
        )
    mark, length = _MATLAB_5_HEADER
    with (header.path.parent / name).open("rb") as file:
        if lines[0].byte_offset < length and file.read(len(mark)) == mark:
            raise DataError(
                f"'{name}' was saved in a newer MATLAB format than {header.path} describes. "
                "Use the publisher's file, or save it with -v4."
            )


def _frames_in_files(header: Header) -> int:
    names = {line.file for line in header.signals} - {NO_FILE}
    held = [_frames_in_file(header, name) for name in sorted(names)]
    if None in held:
        raise DataError(f"{header.path} gives no number of samples. Add it to its first line.")
    return min(filter(None, held), default=0)


def _frames_in_file(header: Header, name: str) -> int | None:
    """None if the file is compressed."""
    _require(header, name)
    lines = [line for line in header.signals if line.file == name]
    if (width := signal_decoder().bytes_per_sample.get(lines[0].format)) is None:
        raise DataError(
            f"{header.path} gives '{name}' the format {lines[0].format}, which WFDB does not "
            "have. Mend the header: 16 and 212 are usual."
        )
    size = InputFile(header.path.parent / name).on_disk().stat().st_size - lines[0].byte_offset
    per_frame = sum(line.per_frame for line in lines)
    # Three samples in four bytes is a width that a float holds only nearly.
    return int(round(max(size, 0) / width, 6)) // per_frame if width else None


def _require(header: Header, name: str) -> None:
    if not (header.path.parent / name).is_file():
        raise DataError(f"{header.path} needs the file '{name}'. Put it beside the header.")


FORMAT = FileFormat(
    name="WFDB",
    endings=(".hea",),
    read=read_record,
    recognizes=lambda file, _: not is_segment_of_another(file),
)
