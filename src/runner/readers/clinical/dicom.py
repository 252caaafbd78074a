"""The rhythm waveforms of a DICOM ECG. The elements that describe the patient are never decoded."""

import io
import re
import warnings
from datetime import datetime
from typing import Any

import numpy as np

from runner.core.errors import DataError, import_extra
from runner.core.leads import STANDARD_LEADS
from runner.readers.clinical.channels import lead_label, millivolts_in
from runner.readers.clinical.compact_time import parse_moment
from runner.readers.clinical.stretches import Stretch, read_stretches
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.sheet import NoSignalError

_ENDINGS = (".dcm", ".dicom")
_MARK = slice(128, 132)
_WAVEFORM_CLASSES, _ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.", "1.2.840.10008.5.1.4.1.1.9.1."
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d+)")
"""SCP-ECG and ISO 11073 number the leads alike."""
_LEADS = dict(zip((1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), STANDARD_LEADS, strict=True))
_ONE_BEAT = re.compile("median|representative|average|template", re.IGNORECASE)
_COMPANDED = ("MB", "AB")


def read_file(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    if _WAVEFORM_CLASSES.encode() not in file.head():  # so that pictures need no pydicom
        raise NoSignalError(
            f"{file} is no DICOM waveform. If it is a picture or a PDF of an ECG, export the ECG "
            "again as a waveform."
        )
    pydicom, data = import_extra("pydicom", "dicom"), file.read()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of values that break the letter of the standard
            dataset = pydicom.dcmread(io.BytesIO(data), force=True)
            stretches = [s for i in _rhythm_groups(dataset) for s in _stretches(dataset, i)]
            start = _start(dataset)
    except MemoryError:
        raise
    except Exception:  # pydicom passes on whatever damaged bytes make it raise, and quotes them
        raise DataError(
            f"{file} is damaged or cut short: its waveform cannot be decoded. "
            "Export or copy it again."
        ) from None
    if not stretches:
        raise NoSignalError(f"{file} has no rhythm strip. Export it with its rhythm waveforms.")
    return read_stretches(file, stretches, start, options, notes)


def _rhythm_groups(dataset: Any) -> list[int]:
    """The original multiplex groups; else the derived ones that are more than a typical beat."""
    groups = {
        i: group
        for i, group in enumerate(dataset.WaveformSequence)
        if not _ONE_BEAT.search(group.get("MultiplexGroupLabel") or "")
    }
    original = [i for i, group in groups.items() if group.get("WaveformOriginality") != "DERIVED"]
    return original or list(groups)


def _stretches(dataset: Any, index: int) -> list[Stretch]:
    from pydicom.waveforms import multiplex_array

    group = dataset.WaveformSequence[index]
    if group.WaveformSampleInterpretation in _COMPANDED:
        raise ValueError
    stored = multiplex_array(dataset, index, as_raw=True)
    padding = np.frombuffer(group.get("WaveformPaddingValue") or b"", stored.dtype)[:1]
    missing = np.isin(stored, padding)
    if dataset.original_encoding[1] is False:  # big-endian, which pydicom leaves as it is
        stored = stored.byteswap()
    is_ecg = str(dataset.get("SOPClassUID", "")).startswith(_ECG_CLASSES)
    rate, start_s = float(group.SamplingFrequency), _number(group, "MultiplexGroupTimeOffset") / 1e3
    stretches = []
    for channel, column, gaps in zip(
        group.ChannelDefinitionSequence, stored.T, missing.T, strict=True
    ):
        scale = _number(channel, "ChannelSensitivity", 1)
        scale *= _number(channel, "ChannelSensitivityCorrectionFactor", 1)
        values = np.where(gaps, np.nan, column * scale + _number(channel, "ChannelBaseline"))
        unit = _coded(channel, "ChannelSensitivityUnitsSequence", "CodeValue")
        label = _label(channel)
        if is_ecg and (not unit or millivolts_in(unit)):
            label = lead_label(label)
        stretches.append(Stretch(label, unit, rate, values, start_s))
    return stretches


def _label(channel: Any) -> str:
    code = _LEAD_CODE.fullmatch(_coded(channel, "ChannelSourceSequence", "CodeValue"))
    if code and int(code[1]) in _LEADS:
        return _LEADS[int(code[1])]
    meaning = _coded(channel, "ChannelSourceSequence", "CodeMeaning")
    return meaning or str(channel.get("ChannelLabel") or "")


def _start(dataset: Any) -> datetime | None:
    moment = str(dataset.get("AcquisitionDateTime") or "")
    zone = dataset.get("TimezoneOffsetFromUTC") or ""  # for moments that lack their own
    return parse_moment(moment + zone) or parse_moment(moment)


def _number(item: Any, keyword: str, default: float = 0) -> float:
    value = item.get(keyword)
    return float(default if value in (None, "") else value)


def _coded(item: Any, sequence: str, keyword: str) -> str:
    codes = item.get(sequence)
    return str(codes[0].get(keyword) or "").strip() if codes else ""


FORMAT = FileFormat(
    name="DICOM ECG",
    endings=(*_ENDINGS, ""),
    signature=rb".{128}DICM",
    read=read_file,
    recognizes=lambda file, _: file.suffix in _ENDINGS or file.head()[_MARK] == b"DICM",
)
