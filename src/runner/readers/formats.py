"""Tell a file's format from its ending and first lines, and hand it to its reader."""

import re
from dataclasses import replace
from enum import Enum, auto

from runner.core.errors import DataError
from runner.core.text import some_of
from runner.readers.clinical import waveforms
from runner.readers.devices import empatica, fitbit, garmin, polar
from runner.readers.devices.apple_health import read_apple_health
from runner.readers.encodings import preview
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.delimited import read_delimited
from runner.readers.tables.frames import read_parquet
from runner.readers.tables.sheet import NoSignalError, Sheet
from runner.readers.tables.signal_table import read_signals
from runner.readers.tables.workbooks import read_workbook

SUPPORTED = (
    "CSV, TSV, Excel, Parquet, Apple Health, Fitbit, Garmin FIT and TCX, Polar Flow, "
    "Empatica HR.csv, WFDB, EDF, WAV and FLAC"
)
TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls")
PARQUET_ENDINGS = (".parquet", ".pq")
TABLE_ENDINGS = TEXT_ENDINGS + WORKBOOK_ENDINGS + PARQUET_ENDINGS


class Format(Enum):
    TABLE = auto()
    APPLE_HEALTH = auto()
    FITBIT_JSON = auto()
    FITBIT_CSV = auto()
    FIT = auto()
    TCX = auto()
    POLAR = auto()
    EMPATICA = auto()
    WFDB = auto()
    EDF = auto()
    SOUND = auto()


_BY_ENDING = {
    **dict.fromkeys(WORKBOOK_ENDINGS + PARQUET_ENDINGS, Format.TABLE),
    **dict.fromkeys((".wav", ".flac"), Format.SOUND),
    **dict.fromkeys((".edf", ".bdf"), Format.EDF),
    ".hea": Format.WFDB,
    ".fit": Format.FIT,
    ".tcx": Format.TCX,
}
ENDINGS = (*_BY_ENDING, *TEXT_ENDINGS, ".xml", ".json", ".zip", ".gz", ".dat")


def identify(file: InputFile, alone: bool) -> Format | None:
    """None if it is no signal file. Text with an unknown ending counts only when given `alone`."""
    if file.suffix in _BY_ENDING:
        return _BY_ENDING[file.suffix]
    if file.suffix not in (*TEXT_ENDINGS, ".xml", ".json") and not alone:
        return None
    head = preview(file.head())
    if file.suffix == ".xml":
        if re.search(r"<(!DOCTYPE\s+)?HealthData\b", head):
            return Format.APPLE_HEALTH
        return Format.TCX if "TrainingCenterDatabase" in head else None
    if file.suffix == ".json":
        is_fitbit = fitbit.DAILY_FILE.fullmatch(file.stem) or (
            '"bpm"' in head and "dateTime" in head
        )
        return Format.FITBIT_JSON if is_fitbit else None
    if file.suffix not in TEXT_ENDINGS and re.search("[\x00-\x08]", head):
        return None
    top = "\n".join(line[:2000] for line in head.splitlines()[:12])
    if re.search(polar.SUMMARY_HEADER, top) and re.search(polar.SAMPLE_HEADER, top):
        return Format.POLAR
    if sensor := empatica.sensor_of(file.stem, top):
        return Format.EMPATICA if sensor == "hr" else None
    # The file of daily resting rates has the same header, so the name has to tell.
    if fitbit.DAILY_FILE.fullmatch(file.stem) and "beats per minute" in top.lower():
        return Format.FITBIT_CSV
    return Format.TABLE


def read_sheets(file: InputFile, options: ReadOptions, only: str | int | None) -> list[Sheet]:
    if file.suffix in WORKBOOK_ENDINGS:
        return read_workbook(file, options, only)
    return [read_parquet(file) if file.suffix in PARQUET_ENDINGS else read_delimited(file, options)]


def read(
    file: InputFile, kind: Format, options: ReadOptions, notes: Notes, any_numbers: bool
) -> list[Readings]:
    """Raises `NoSignalError` for an intact file that holds no signal. See `read_signals`."""
    match kind:
        case Format.TABLE | Format.FITBIT_CSV:
            return _read_tables(file, options, notes, any_numbers)
        case Format.APPLE_HEALTH:
            return [read_apple_health(file, options, notes)]
        case Format.FITBIT_JSON:
            return [fitbit.read_fitbit_json(file, options)]
        case Format.FIT:
            return [garmin.read_fit(file, notes)]
        case Format.TCX:
            return [garmin.read_tcx(file, options)]
        case Format.POLAR:
            return [polar.read_polar(file, options)]
        case Format.EMPATICA:
            return [empatica.read_empatica(file, options)]
        case Format.WFDB:
            return [waveforms.read_wfdb(file, options, notes)]
        case Format.EDF:
            return [waveforms.read_edf(file, options, notes)]
        case Format.SOUND:
            return [waveforms.read_sound(file)]


def _read_tables(
    file: InputFile, options: ReadOptions, notes: Notes, any_numbers: bool
) -> list[Readings]:
    """Of several worksheets with signals, each is a subject, unless it has a subject column."""
    sheets = read_sheets(file, options, options.sheet)
    if len(sheets) == 1:
        return read_signals(sheets[0], options, notes, any_numbers)
    problem: DataError = NoSignalError(f"{file} is empty.")
    for loosely in (False, True)[: 1 + any_numbers]:
        found = {}
        for sheet in sheets:
            try:
                found[sheet.title] = read_signals(sheet, options, notes, loosely)
            except NoSignalError as error:
                problem = error
        if found:
            if skipped := [sheet.title for sheet in sheets if sheet.title not in found]:
                notes.mention(
                    f"Skipped {len(skipped)} sheet(s) with no signal: {some_of(skipped)}."
                )
            return [
                replace(part, subject=part.subject or (title if len(found) > 1 else ""))
                for title, parts in found.items()
                for part in parts
            ]
    raise problem
