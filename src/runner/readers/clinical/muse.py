"""The rhythm strip of a GE MUSE XML export, with the leads that it stores."""

import base64
from contextlib import suppress
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np

from runner.core.errors import DataError
from runner.readers.clinical.channels import lead_label
from runner.readers.clinical.stretches import Stretch, read_stretches
from runner.readers.clinical.xml_tree import has_root, number, read_tree
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.sheet import NoSignalError
from runner.utilities.text import some_of

_SAMPLE = np.dtype("<i2")
_INVALID = np.iinfo(_SAMPLE).min
_LARGEST_EXPONENT = 6


def read_file(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    root = read_tree(file)
    strips = [
        waveform
        for waveform in root.iter("Waveform")
        if _text(waveform, "WaveformType").lower() != "median" and len(waveform.findall("LeadData"))
    ]
    if not strips:
        raise NoSignalError(f"{file} has no rhythm strip. Export it with its rhythm waveforms.")
    notes.count("Further rhythm strips in MUSE files, not read", len(strips) - 1)
    exponent = number(file, _text(strips[0], "SampleExponent") or "0", "SampleExponent")
    base = number(file, _text(strips[0], "SampleBase"), "SampleBase")
    rate = base * 10**exponent if abs(exponent) <= _LARGEST_EXPONENT else 0
    leads = _simultaneous(file, strips[0].findall("LeadData"), notes)
    stretches = [_stretch(file, lead, rate) for lead in leads]
    return read_stretches(file, stretches, _start(root), options, notes)


def _simultaneous(file: InputFile, leads: list[Element], notes: Notes) -> list[Element]:
    delays = [number(file, _text(e, "LeadTimeOffset") or "0", "LeadTimeOffset") for e in leads]
    first = [lead for lead, delay in zip(leads, delays, strict=True) if delay == min(delays)]
    if later := [_text(lead, "LeadID") for lead in leads if lead not in first]:
        notes.say(f"Leads left out for being recorded after the others: {some_of(later)}.")
    return first


def _stretch(file: InputFile, lead: Element, rate: float) -> Stretch:
    label = _text(lead, "LeadID")
    try:
        encoded = "".join(_text(lead, "WaveFormData").split()).rstrip("=")
        data = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        stored = np.frombuffer(data, _SAMPLE)
        count = int(_text(lead, "LeadSampleCountTotal") or len(stored))
        intact = count == len(stored) and int(_text(lead, "LeadSampleSize") or 2) == 2
    except ValueError:
        intact = False
    if not intact:
        raise DataError(
            f"{file}: the data of lead {label} is not as many 16-bit samples as announced. "
            "Export or copy it again."
        )
    scale = number(file, _text(lead, "LeadAmplitudeUnitsPerBit"), "LeadAmplitudeUnitsPerBit")
    values = np.where(stored == _INVALID, np.nan, stored * scale)
    return Stretch(lead_label(label), _text(lead, "LeadAmplitudeUnits") or "uV", rate, values)


def _start(root: Element) -> datetime | None:
    date, time = (_text(root, f"TestDemographics/Acquisition{part}") for part in ("Date", "Time"))
    for form in ("%m-%d-%Y", "%Y-%m-%d"):
        with suppress(ValueError):
            return datetime.strptime(f"{date} {time}", f"{form} %H:%M:%S")
    return None


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


FORMAT = FileFormat(
    name="GE MUSE XML", endings=(".xml",), read=read_file, recognizes=has_root("RestingECG")
)
