"""Shimmer's Consensys export: names such as `Shimmer_A1B2_Gyro_X_CAL`, above a row of units."""

import re
from dataclasses import replace

from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, with_columns
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.delimited import read_delimited
from runner.readers.tables.device_table import column_of, table_format, with_channels
from runner.readers.tables.sheet import Column, Sheet

_TIME = r"timestamp(sync)?(_(formatted)?unix)?_cal"
_CHANNELS = {
    r"accel_ln_([xyz])": r"acc_\1",
    r"accel_wr_([xyz])": r"acc_wr_\1",
    r"(gyro|mag)_([xyz])": r"\1_\2",
    r"gsr_skin_conductance": "eda",
    r"ppg_a\d+": "ppg",
    r"(ppg|ecg)_?to_?hr.*": "hr",
    r"skin_temperature": "temp",
    r"ecg_la_ra_\d+bit": "i",
    r"ecg_ll_ra_\d+bit": "ii",
    r"ecg_ll_la_\d+bit": "iii",
    r"emg_ch(\d)_\d+bit": r"emg_\1",
}


def _explain(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    sheet = read_delimited(file, options)
    time = column_of(sheet, "Timestamp", rf".*{_TIME}(_.*)?")
    # The device's name, which differs from person to person, comes before every column's.
    device = "_".join(headers.tokens(time.header)).rpartition("timestamp")[0]
    used: set[str] = set()

    def named(column: Column) -> Column:
        words = "_".join(headers.tokens(column.header)).removeprefix(device)
        name, is_calibrated, _ = f"{words}_".partition("_cal_")
        if not is_calibrated or "timestamp" in name:
            return column
        usual = (m.expand(to) for old, to in _CHANNELS.items() if (m := re.fullmatch(old, name)))
        channel = next((channel for channel in usual if channel not in used), "")
        used.add(channel)
        return replace(column, channel=channel or name, is_extra=not channel)

    return with_channels(sheet, named), with_columns(
        options, time=options.columns.time or time.header
    )


FORMAT = table_format("Shimmer", _explain, lambda _, top: bool(re.search(f"(?i)_{_TIME}", top)))
