"""Which files make up a WFDB record."""

import glob
import re
from functools import lru_cache
from pathlib import Path

from runner.core.errors import DataError
from runner.readers.clinical.wfdb_header import NO_FILE, Header, read_header
from runner.readers.input_file import InputFile

_MULTI_SEGMENT = re.compile(rb"^[^#\s/]*/\d+\s", re.MULTILINE)
_RECORD_LINE_WITHIN_BYTES = 2**12


def record_files(header: Path) -> list[Path]:
    """Every file that reading a record touches: headers, signal files and annotation files."""
    found = {header, *header.parent.glob(f"{glob.escape(header.stem)}.*")}
    if (record := _header_or_none(header)) is not None:
        segments = {record.segment_path(name) for name, _ in record.segments if name != NO_FILE}
        found |= segments
        for part in filter(None, [record, *map(_header_or_none, segments)]):
            found |= {header.parent / signal.file for signal in part.signals}
    return sorted(path for path in found if path.is_file())


def is_segment_of_another(file: InputFile) -> bool:
    """Whether a multi-segment record beside this header lists it, as a segment or its layout."""
    if file.member is not None:
        return False
    folder = file.path.absolute().parent
    return file.path.stem in _segments_in(folder, folder.stat().st_mtime_ns)


@lru_cache(maxsize=16)
def _segments_in(folder: Path, changed_ns: int) -> frozenset[str]:
    """Cached until the folder changes, since each of its thousands of headers asks."""
    names: set[str] = set()
    for path in folder.glob("*.hea"):
        if _is_multi_segment(path) and (record := _header_or_none(path)) is not None:
            names |= {name for name, _ in record.segments} - {path.stem}
    return frozenset(names)


def _is_multi_segment(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(_MULTI_SEGMENT.search(file.read(_RECORD_LINE_WITHIN_BYTES)))
    except OSError:
        return False


def _header_or_none(path: Path) -> Header | None:
    """Damage is reported when the record is read."""
    try:
        return read_header(path)
    except DataError:
        return None
