"""Tell a file's format from its first bytes and its ending, and hand it to its reader."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from runner.compatibility.old_imports import moved_from
from runner.core.errors import DataError
from runner.core.file_layout import FileLayout
from runner.readers import arrays, inherited
from runner.readers.clinical import audio
from runner.readers.clinical import catalogue as clinical
from runner.readers.clinical.wfdb_files import record_files
from runner.readers.clinical.wfdb_header import read_header
from runner.readers.devices import (
    accelerometers,
    actigraph,
    actiwatch,
    apple_health,
    bids,
    biopac,
    embraceplus,
    embraceplus_raw,
    empatica,
    fitabase,
    fitbit,
    garmin,
    google_fit,
    gt3x,
    opensignals,
    oura,
    polar,
    polar_hrm,
    samsung,
    shimmer,
    tracks,
    unread,
    withings,
    xdf,
)
from runner.readers.encodings import preview
from runner.readers.file_format import TEXT_ENDINGS, FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.selection import as_asked, without_coded_values
from runner.readers.tables.sheet import looks_like_data
from runner.readers.tables.table_files import TABLE, familiar_sheets, read_tables

__getattr__ = moved_from(__name__)

FORMATS = (
    *clinical.FORMATS,
    apple_health.FORMAT,
    fitbit.JSON,
    fitbit.CSV,
    garmin.FIT,
    tracks.TCX,
    tracks.GPX,
    polar.FLOW,
    polar_hrm.FORMAT,
    *empatica.FORMATS,
    embraceplus.FORMAT,
    samsung.FORMAT,
    google_fit.FORMAT,
    withings.FORMAT,
    oura.FORMAT,
    fitabase.FORMAT,
    actigraph.FORMAT,
    actigraph.AGD,
    gt3x.FORMAT,
    accelerometers.AXIVITY,
    accelerometers.GENEACTIV,
    actiwatch.FORMAT,
    actiwatch.AWD,
    embraceplus_raw.FORMAT,
    biopac.FORMAT,
    xdf.FORMAT,
    bids.FORMAT,
    arrays.MATLAB,
    arrays.NUMPY,
    shimmer.FORMAT,
    opensignals.FORMAT,
    *unread.FORMATS,
    TABLE,
)
"""In the order in which they are tried. A plain table is what no other format claims."""
SUPPORTED = ", ".join(dict.fromkeys(kind.name for kind in (TABLE, *FORMATS) if not kind.advice))
ENDINGS = (*dict.fromkeys(e for kind in FORMATS for e in kind.endings if e), ".zip", ".gz", ".dat")
_BINARY = re.compile("[\x00-\x08]")
_NEVER_TABLES = re.findall(
    r"\S+",
    ".md .rst .tex .rtf .pdf .html .htm .svg .css .js .py .ipynb .r .m .sh .yaml .yml .toml .ini "
    ".cfg .png .jpg .jpeg .hea .zip .bak .old .orig .tmp .csv~ .txt~",
)
_LINES_JUDGED = 20


def _of_ending(ending: str) -> FileFormat:
    return next(kind for kind in FORMATS if ending in kind.endings)


class Format:
    """Some formats by name, to compare with what `identify` returns."""

    TABLE = TABLE
    APPLE_HEALTH = apple_health.FORMAT
    FITBIT_JSON = fitbit.JSON
    FITBIT_CSV = fitbit.CSV
    FIT = garmin.FIT
    TCX = tracks.TCX
    POLAR = polar.FLOW
    EMPATICA = empatica.FORMATS[0]
    WFDB = _of_ending(".hea")
    EDF = _of_ending(".edf")
    SOUND = audio.FORMAT


def identify(file: InputFile, alone: bool) -> FileFormat | None:
    """None if it is no signal file. `alone`: the user named it, so any text is worth a try."""
    if not alone and file.suffix in _NEVER_TABLES and file.suffix not in ENDINGS:
        return None
    first_bytes = file.head()
    head = preview(first_bytes)
    signed = [k for k in FORMATS if k.signature and re.match(k.signature, first_bytes, re.DOTALL)]
    by_ending = [kind for kind in FORMATS if file.suffix in kind.endings]
    is_binary = any(kind.signature for kind in by_ending)
    if is_binary and not _BINARY.search(head) and has_rows_of_numbers(head):
        by_ending = []  # text under the ending of a binary format, as MATLAB's -ascii writes
    for kind in (*signed, *by_ending):
        if kind.recognizes is None or kind.recognizes(file, head):
            return kind
    if file.suffix in (".xml", ".json") or (not alone and file.suffix in _NEVER_TABLES):
        return None
    if _BINARY.search(head):
        return None
    texts = (kind for kind in FORMATS if not set(kind.endings).isdisjoint(TEXT_ENDINGS))
    found = next(kind for kind in texts if kind.recognizes is None or kind.recognizes(file, head))
    return found if found is not TABLE or alone or has_rows_of_numbers(head) else None


def has_rows_of_numbers(head: str) -> bool:
    """Whether most of the last whole lines have a number among cells, and hardly any words."""
    lines = [line for line in head.splitlines()[:-1] if line.strip()][-_LINES_JUDGED:]
    rows = [re.split(r"[,;|\s]+", line.strip()) for line in lines]
    tabular = [
        3 * sum(looks_like_data(cell.strip('"')) for cell in row) >= len(row) for row in rows
    ]
    return 2 * sum(tabular) >= len(rows) > 0


def files_named_by(header: Path) -> list[Path]:
    """The segments and signal files that a WFDB header lists under other names than its own."""
    try:
        record = read_header(header)
    except DataError:
        return []
    is_plain = not record.segments and all(Path(s.file).stem == header.stem for s in record.signals)
    return [] if is_plain else record_files(header)


def read(
    file: InputFile, kind: FileFormat, options: ReadOptions, notes: Notes, any_numbers: bool
) -> list[Readings]:
    """Raises `NoSignalError` for an intact file that holds no signal. See `read_signals`."""
    if kind is TABLE:
        return read_tables(file, options, notes, any_numbers)
    if layouts := inherited.layouts_of(options, kind.name):
        parts = _read_as_in_training(file, kind, layouts[0], options, notes)
    else:
        inherited.mention_other_layout(options, notes)
        parts = _read_device(file, kind, options, notes)
    layout = FileLayout(kind.name)
    return [replace(p, layout=replace(layout, step_s=inherited.step_of(p))) for p in parts]


def is_familiar(file: InputFile, options: ReadOptions) -> bool:
    """Whether the file has the layout of one of a model's training files."""
    try:
        kind = identify(file, alone=False)
    except DataError:
        return False
    if kind is TABLE:
        return bool(familiar_sheets(file, options))
    return kind is not None and bool(inherited.layouts_of(options, kind.name))


def _read_as_in_training(
    file: InputFile, kind: FileFormat, layout: FileLayout, options: ReadOptions, notes: Notes
) -> list[Readings]:
    def read_with(settings: dict[str, Any]) -> list[Readings]:
        merged = inherited.with_settings(options, inherited.of_one_file(settings))
        parts = _read_device(file, kind, merged, notes)
        return inherited.marked_as_familiar(parts, layout, settings, notes)

    offered = inherited.on_offer(options)
    but_columns = {key: value for key, value in offered.items() if not key.startswith("columns.")}
    if but_columns != offered:
        with suppress(DataError):  # files of one format need not hold the same channels
            return read_with(offered)
    return read_with(but_columns)


def _read_device(
    file: InputFile, kind: FileFormat, options: ReadOptions, notes: Notes
) -> list[Readings]:
    parts = kind.read(file, options, notes)
    if bids.is_recording(file):
        parts = bids.with_events(file, parts, options, notes)
    if kind.chooses_signals:
        return parts
    return as_asked([without_coded_values(part, options, notes) for part in parts], options)
