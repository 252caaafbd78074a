"""Tell a file's format from its ending and first lines, and hand it to its reader."""

import re

from runner.core.old_imports import moved_from
from runner.readers.clinical import catalogue as clinical
from runner.readers.devices import apple_health, empatica, fitbit, garmin, polar
from runner.readers.encodings import preview
from runner.readers.file_format import TEXT_ENDINGS, FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.table_files import TABLE, read_tables

__getattr__ = moved_from(__name__)

FORMATS = (
    *clinical.FORMATS,
    apple_health.FORMAT,
    fitbit.JSON,
    garmin.FIT,
    garmin.TCX,
    polar.FLOW,
    empatica.OTHER_SENSORS,
    empatica.FORMAT,
    fitbit.CSV,
    TABLE,
)
"""In the order in which they are tried. A plain table is what no other format claims."""
SUPPORTED = ", ".join(dict.fromkeys(kind.name for kind in FORMATS[::-1] if kind.is_read))
ENDINGS = (*dict.fromkeys(e for kind in FORMATS for e in kind.endings if e), ".zip", ".gz", ".dat")
_BINARY = re.compile("[\x00-\x08]")


def _of_ending(ending: str) -> FileFormat:
    return next(kind for kind in FORMATS if ending in kind.endings)


class Format:
    """Some formats by name, to compare with what `identify` returns."""

    TABLE = TABLE
    APPLE_HEALTH = apple_health.FORMAT
    FITBIT_JSON = fitbit.JSON
    FITBIT_CSV = fitbit.CSV
    FIT = garmin.FIT
    TCX = garmin.TCX
    POLAR = polar.FLOW
    EMPATICA = empatica.FORMAT
    WFDB = _of_ending(".hea")
    EDF = _of_ending(".edf")
    SOUND = _of_ending(".wav")


def identify(file: InputFile, alone: bool) -> FileFormat | None:
    """None if it is no signal file. Text with an unknown ending counts only when given `alone`."""
    head = None
    for kind in FORMATS:
        if file.suffix in kind.endings:
            if kind.recognizes is None:
                return kind
            head = preview(file.head()) if head is None else head
            if kind.recognizes(file, head):
                return kind
    if not alone or file.suffix in (".xml", ".json"):
        return None
    head = preview(file.head()) if head is None else head
    if _BINARY.search(head):
        return None
    texts = (kind for kind in FORMATS if not set(kind.endings).isdisjoint(TEXT_ENDINGS))
    return next(kind for kind in texts if kind.recognizes is None or kind.recognizes(file, head))


def read(
    file: InputFile, kind: FileFormat, options: ReadOptions, notes: Notes, any_numbers: bool
) -> list[Readings]:
    """Raises `NoSignalError` for an intact file that holds no signal. See `read_signals`."""
    if kind is TABLE:
        return read_tables(file, options, notes, any_numbers)
    return kind.read(file, options, notes)
