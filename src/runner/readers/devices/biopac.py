"""BIOPAC AcqKnowledge files, which bioread decodes: each channel at its own rate."""

import io
import re

import numpy as np

from runner.core.errors import import_extra
from runner.readers import limits
from runner.readers.clinical.channels import Channel, read_channels
from runner.readers.devices.binary import damaged, parsing
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings

_KIND = "a BIOPAC AcqKnowledge"
_AMPLIFIER = re.compile(r"(?<=\w)\s*[-,]\s*([XYZ], )?[A-Z]{2,5}(100[A-Z]?|2?-R)$")
"""As in `EDA - GSR100C`."""
_UNITS = {"microsiemen": "uS", "microsiemens": "uS", "micromho": "uS", "volts": "V"}


def _read(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    reader, data = import_extra("bioread.reader", "biopac").Reader, file.read()
    with parsing(file, _KIND, "bioread"):
        about = reader.read_headers(io.BytesIO(data))
        channels = [
            Channel(
                _AMPLIFIER.sub("", channel.name),
                _UNITS.get(channel.units.casefold(), channel.units),
                float(f"{channel.samples_per_second:.12g}"),
                channel.point_count,
            )
            for channel in about.datafile.channels
        ]
        size = sum(c.point_count * c.sample_size for c in about.datafile.channels)
        limits.check_size(str(file), size, len(data), limits.MAX_FILE_BYTES)
        # The library would fill what a truncated file lacks with zeros.
        is_cut = not about.is_compressed and about.data_start_offset + size > len(data)
        if is_cut or not all(0 < c.rate < np.inf and c.n_samples >= 0 for c in channels):
            raise damaged(file, _KIND)
        markers = about.datafile.event_markers or []
        joins = [
            m
            for m in markers
            if m.sample_index and (m.type_code == "apnd" or re.fullmatch(r"Segment \d+", m.text))
        ]
        notes.count("Places where BIOPAC segments are joined without their pause", len(joins))

    def load(chosen: list[int]) -> list[np.ndarray]:
        with parsing(file, _KIND, "bioread"):
            read = reader.read(io.BytesIO(data), chosen).datafile.channels
            samples = [np.asarray(read[i].data, float) for i in chosen]
            if [len(values) for values in samples] != [channels[i].n_samples for i in chosen]:
                raise damaged(file, _KIND)
        return samples

    return read_channels(file, channels, load, None, options, notes)


FORMAT = FileFormat(name="BIOPAC ACQ", endings=(".acq",), read=_read, is_original=True)
