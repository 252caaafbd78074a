"""The format of any table that no device's reader claims: text, a workbook or Parquet."""

from contextlib import suppress
from dataclasses import replace

from runner.core.errors import DataError
from runner.readers import inherited
from runner.readers.file_format import TEXT_ENDINGS, FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.sensors import names_sensors, sensor_in
from runner.readers.tables.delimited import read_delimited
from runner.readers.tables.familiar_tables import matching_layout, read_table_signals
from runner.readers.tables.frames import read_parquet
from runner.readers.tables.sheet import NoSignalError, Sheet
from runner.readers.tables.workbooks import read_workbook
from runner.utilities.text import some_of

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls")
PARQUET_ENDINGS = (".parquet", ".pq")
TABLE_ENDINGS = TEXT_ENDINGS + WORKBOOK_ENDINGS + PARQUET_ENDINGS


def read_sheets(file: InputFile, options: ReadOptions, only: str | int | None) -> list[Sheet]:
    head = file.head()
    is_parquet = head.startswith(b"PAR1\x15")
    is_workbook = head.startswith(b"PK\x03\x04") and b"xl/" in head
    if is_workbook or (file.suffix in WORKBOOK_ENDINGS and not is_parquet):
        sheets = read_workbook(file, options, only)
    else:
        is_parquet |= file.suffix in PARQUET_ENDINGS
        sheets = [read_parquet(file) if is_parquet else read_delimited(file, options)]
    sensor = sensor_in(file.stem) or (sensor_in(file.folder) if names_sensors(file.folder) else "")
    return [replace(sheet, sensor=sensor_in(sheet.title) or sensor) for sheet in sheets]


def familiar_sheets(file: InputFile, options: ReadOptions) -> list[Sheet]:
    """The file as a model's training files were split into cells, if it then has their layout."""
    if settings := inherited.on_offer(options):
        as_in_training = inherited.with_settings(options, inherited.of_one_file(settings))
        with suppress(DataError):  # such as a worksheet that this workbook lacks
            sheets = read_sheets(file, as_in_training, as_in_training.sheet)
            if any(matching_layout(sheet, options) for sheet in sheets):
                return sheets
    return []


def read_tables(
    file: InputFile, options: ReadOptions, notes: Notes, any_numbers: bool = True
) -> list[Readings]:
    """The signals of every worksheet that has any. See `read_signals`."""
    sheets = familiar_sheets(file, options) or read_sheets(file, options, options.sheet)
    if len(sheets) == 1:
        parts = read_table_signals(sheets[0], options, notes, any_numbers)
        return [replace(part, sheet=sheets[0].title) for part in parts]
    problem: DataError = NoSignalError(f"{file} is empty.")
    for loosely in (False, True)[: 1 + any_numbers]:
        found = {}
        for sheet in sheets:
            try:
                found[sheet.title] = read_table_signals(sheet, options, notes, loosely)
            except NoSignalError as error:
                problem = error
        if found:
            if skipped := [sheet.title for sheet in sheets if sheet.title not in found]:
                notes.mention(
                    f"Skipped {len(skipped)} sheet(s) with no signal: {some_of(skipped)}."
                )
            return [replace(part, sheet=title) for title, parts in found.items() for part in parts]
    raise problem


TABLE = FileFormat(
    name="CSV, TSV, Excel, Parquet", endings=TABLE_ENDINGS, read=read_tables, chooses_signals=True
)
