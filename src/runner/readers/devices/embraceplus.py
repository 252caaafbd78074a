"""The digital biomarkers of an Empatica EmbracePlus: a table per measure, a row per minute."""

from dataclasses import replace

from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, with_columns
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.delimited import read_delimited
from runner.readers.tables.device_table import has_headers, table_format, with_channels
from runner.readers.tables.sheet import Column, Sheet
from runner.readers.tables.signal_columns import is_numeric

_USUAL = {
    "pulse_rate_bpm": ("hr", ""),
    "eda_scl_usiemens": ("eda", "uS"),
    "temperature_celsius": ("temp", "degC"),
}


def _named(column: Column) -> Column:
    name = "_".join(headers.tokens(column.header))
    if name in _USUAL:
        return replace(column, channel=_USUAL[name][0], unit=_USUAL[name][1])
    if name.startswith(("timestamp", "participant", "missing")) or not is_numeric(column):
        return column
    return replace(column, channel=name, is_extra=True)


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    given = options.columns
    settings = with_columns(
        replace(options, time_unit=None),
        subject="participant_full_id" if given.subject is None else given.subject,
        time=given.time or "timestamp_unix",
    )
    return with_channels(read_delimited(file, options), _named), settings


FORMAT = table_format(
    "EmbracePlus", _explain, lambda _, top: has_headers(top, "timestampunix", "participantfullid")
)
