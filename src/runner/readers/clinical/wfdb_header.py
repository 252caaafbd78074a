"""The header of a WFDB record, read as publishers wrote it.

The wfdb package refuses headers with a date in another form, and silently drops the characters
outside ASCII, which turns µV into V. It still decodes the samples.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from runner.core.errors import DataError
from runner.readers.encodings import marked_encoding
from runner.readers.input_file import InputFile

NO_FILE = "~"
"""In place of a segment, a gap. In place of a signal file, a signal without samples."""
_DEFAULT_RATE, _DEFAULT_GAIN, _DEFAULT_UNIT = 250.0, 200.0, "mV"
"""What the format prescribes for a field that is left out."""
_LARGEST_BYTES = 2**24
"""A header lists some 500,000 segments in this."""
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\(([^)]+)\))?(?:/(.*))?")
_INTEGER = re.compile(r"[-+]?\d+(\.0*)?")
_INTEGER_FIELDS = 5
"""After the gain: resolution, zero, first value, checksum and block size."""
_TIME = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d{1,2}(?:\.\d+)?)")
_DATE_FORMS = ("%d/%m/%Y", "%Y-%m-%d", "%Y/%m/%d", "%d-%b-%Y", "%d.%m.%Y")


@dataclass(frozen=True, kw_only=True)
class SignalLine:
    file: str
    format: str
    per_frame: int
    skew: int
    byte_offset: int
    gain: float
    baseline: float
    unit: str
    first_value: int
    name: str


@dataclass(frozen=True, kw_only=True)
class Header:
    path: Path
    frame_rate: float
    n_frames: int | None
    """None if the length of the signal file is to tell."""
    start: datetime | None
    signals: tuple[SignalLine, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()
    """Of a multi-segment record: each segment's name and frames."""
    comments: tuple[str, ...] = ()
    """Each without its `#`."""

    def segment_path(self, name: str) -> Path:
        return self.path.parent / f"{name}.hea"


def read_header(path: Path) -> Header:
    """Errors give a line's number and never its text, since headers can name the patient."""
    every = _lines(path)
    lines = [(number, line) for number, line in every if not line.startswith("#")]
    number = lines[0][0] if lines else 1
    try:
        name, n_signals, *rest = lines[0][1].split()
        rate = float(re.split(r"[/(]", rest[0])[0]) if rest else _DEFAULT_RATE
        n_frames = int(rest[1]) if rest[1:] else 0
        n_segments = int(count[1]) if (count := re.fullmatch(r"[^/]*/(-?\d+)", name)) else 0
        if not 0 < rate < float("inf") or min(n_frames, n_segments, int(n_signals)) < 0:
            raise ValueError
        expected = n_segments or int(n_signals)
        signals, segments = [], []
        for number, line in lines[1 : expected + 1]:  # noqa: B007 (for the message)
            if n_segments:
                segments.append(_segment(line))
            else:
                signals.append(_signal(line))
    except (ValueError, IndexError):
        raise DataError(
            f"{path}, line {number}: this is not a line of a WFDB header. The first line reads "
            "'NAME SIGNALS RATE SAMPLES', and each signal's 'FILE FORMAT GAIN/UNIT ...'. Mend it."
        ) from None
    if len(lines) - 1 < expected:
        raise DataError(
            f"{path} announces {expected} {'segments' if n_segments else 'signals'} but lists "
            f"{len(lines) - 1}. Copy it again, or mend the number in its first line."
        )
    return Header(
        path=path,
        frame_rate=rate,
        n_frames=n_frames or None,
        start=_start(rest[2:]),
        signals=tuple(signals),
        segments=tuple(segments),
        comments=tuple(line.lstrip("# \t") for _, line in every if line.startswith("#")),
    )


def _lines(path: Path) -> list[tuple[int, str]]:
    """All but blank lines, each with its number."""
    data = InputFile(path).head(_LARGEST_BYTES)
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    lines = enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), start=1)
    return [(number, line) for number, line in lines if line]


def _segment(line: str) -> tuple[str, int]:
    name, frames, *_ = line.split()
    if int(frames) < 0:
        raise ValueError
    return _file_name(name).removesuffix(".hea"), int(frames)


def _signal(line: str) -> SignalLine:
    file, stored, *rest = line.split()
    layout, scale = _FORMAT.fullmatch(stored), _GAIN.fullmatch(rest[0] if rest else "0")
    if layout is None or scale is None:
        raise ValueError
    integers: list[int] = []
    words = rest[1:]
    while words and len(integers) < _INTEGER_FIELDS and _INTEGER.fullmatch(words[0]):
        integers.append(int(words.pop(0).partition(".")[0]))
    zero = integers[1] if integers[1:] else 0
    return SignalLine(
        file=_file_name(file),
        format=layout[1],
        per_frame=int(layout[2] or 1) or 1,
        skew=int(layout[3] or 0),
        byte_offset=int(layout[4] or 0),
        gain=float(scale[1]) or _DEFAULT_GAIN,
        baseline=float(scale[2] or zero),
        unit=scale[3] or _DEFAULT_UNIT,
        first_value=integers[2] if integers[2:] else zero,
        name=" ".join(words),
    )


def _file_name(written: str) -> str:
    """Without the folder in which its writer kept it: a record's files lie beside its header."""
    if "\0" in written:
        raise ValueError
    return re.split(r"[/\\]", written)[-1]


def _start(fields: list[str]) -> datetime | None:
    """From a time and a date in either order; None unless both can be understood."""
    words = re.split(r"\s+|(?<=\d)T(?=\d)", " ".join(fields))[:2]
    for date, time in (words, words[::-1]) if len(words) == 2 else ():
        if clock := _TIME.fullmatch(time):
            hours, minutes, seconds = map(float, clock.groups("0"))
            for form in _DATE_FORMS:
                with suppress(ValueError, OverflowError):
                    day = datetime.strptime(date, form)
                    return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return None
