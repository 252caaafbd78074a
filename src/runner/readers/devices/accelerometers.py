"""Axivity's .cwa and GENEActiv's .bin, which actfast decodes: blocks of samples, each stamped."""

from typing import Any

import numpy as np

from runner.readers import limits
from runner.readers.clinical.channels import Channel, read_channels
from runner.readers.devices.binary import as_path, at_steady_rate, cut_short, damaged, parsing
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings

_KIND = "an Axivity or GENEActiv"
_SENSORS = {
    "acceleration": (("acc_x", "acc_y", "acc_z"), "g"),
    "gyroscope": (("gyro_x", "gyro_y", "gyro_z"), "deg/s"),
    "light": (("light",), ""),
    "temperature": (("temp",), "degC"),
}
_MOTION = (*_SENSORS["acceleration"][0], *_SENSORS["gyroscope"][0])
_CWA_BLOCK_BYTES, _GENEACTIV_PAGE_SAMPLES = 512, 300
_SLACK_S = 0.25
"""GENEActiv rounds its stamps, and labels from a diary or a video are no more exact than this."""


def _read(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    import actfast

    with as_path(file) as path, parsing(file, _KIND):
        size = path.stat().st_size
        limits.check_values(str(file), size / 4)  # no device packs a value into less than this
        found: Any = actfast.read(path, lenient=True)
        fast, slow = (found["timeseries"][f"{pace}_frequency"] for pace in ("high", "low"))
        nanos, about = fast.pop("datetime"), found["metadata"]
        if is_axivity := "configuration" in about:
            stated = float(about["configuration"]["sample_rate_hz"])
        else:
            stated = float(
                about["Configuration Info"]["Measurement Frequency"].split()[0].replace(",", ".")
            )
        second_block = np.flatnonzero(np.isin(nanos[1:1000], slow["datetime"][1:2]))
        every = int(second_block[0]) + 1 if len(second_block) else len(nanos)
        start, stamps = nanos[:1].astype("M8[ns]").astype("M8[us]").item(), nanos[::every].copy()
        if (count := len(nanos)) != len(fast["acceleration"]):
            raise damaged(file, _KIND)
    del nanos
    is_cut = size % _CWA_BLOCK_BYTES if is_axivity else count % _GENEACTIV_PAGE_SAMPLES
    if found["warnings"] or is_cut:
        notes.warn(cut_short(file))

    def steadied(values: np.ndarray) -> tuple[np.ndarray, float]:
        if len(values) != count:  # a reading per block
            values = np.resize(values.repeat(every), count)
        values = values.reshape(count, -1).astype(np.float32, copy=False)
        return at_steady_rate(file, values, (stamps - stamps[0]) / 1e9, every, stated, _SLACK_S)

    held = {name: table[name] for table in (slow, fast) for name in _SENSORS if name in table}
    steady = {}
    steady["acceleration"], rate = steadied(held["acceleration"])
    if rate != stated:
        notes.say("The rate is measured from the device's clock, and differs from the stated one.")
    if not np.may_share_memory(steady["acceleration"], held["acceleration"]):
        notes.count(
            "Files whose samples were placed by their stamps, for gaps or a wandering clock"
        )
    places = [(s, axis) for s in _SENSORS if s in held for axis in range(len(_SENSORS[s][0]))]
    length = len(steady["acceleration"])
    channels = [Channel(_SENSORS[s][0][axis], _SENSORS[s][1], rate, length) for s, axis in places]

    def load(chosen: list[int]) -> list[np.ndarray]:
        for sensor in {places[i][0] for i in chosen} - set(steady):
            steady[sensor] = steadied(held[sensor])[0]
        return [steady[places[i][0]][:, places[i][1]] for i in chosen]

    return read_channels(file, channels, load, start, options, notes, usual=_MOTION)


AXIVITY = FileFormat(
    name="Axivity CWA", endings=(".cwa",), signature=rb"MD\xfc\x03", read=_read, is_original=True
)
GENEACTIV = FileFormat(
    name="GENEActiv",
    endings=(".bin",),
    signature=rb"Device Identity\s+Device Unique",
    recognizes=lambda _, head: head.lstrip().startswith("Device Identity"),
    read=_read,
    is_original=True,
)
