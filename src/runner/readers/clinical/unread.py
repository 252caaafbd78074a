"""Clinical formats that are recognized but not read, each with what to do."""

import re

from runner.readers.clinical.xml_tree import has_root
from runner.readers.file_format import unread_format
from runner.readers.input_file import InputFile

CONVERT_SOUND = "Convert it to WAV, for example with: ffmpeg -i FILE sound.wav"
_EXPORT_ECG = "Export the ECG as DICOM, HL7 aECG or EDF from the program that made it."
_AS_A_TABLE = "as CSV, with a column per lead under its name (I, II, ecg), and set dataset.rate."
_CONVERT_TO_EDF = "Convert it to EDF, for example with BioSig's save2gdf."


def _lacks_header(file: InputFile, head: str) -> bool:
    """A header in an archive speaks for itself: it asks to be unpacked."""
    return file.member is not None or not file.path.with_suffix(".hea").is_file()


FORMATS = (
    unread_format("MPEG-4 or AAC sound", (".m4a", ".aac", ".3gp"), CONVERT_SOUND),
    unread_format("AMR, WMA or WebM sound", (".amr", ".wma", ".webm"), CONVERT_SOUND),
    unread_format("Philips ECG XML", (".xml",), _EXPORT_ECG, has_root("restingecgdata")),
    unread_format("GE CardioSoft XML", (".xml",), _EXPORT_ECG, has_root("CardiologyXML")),
    unread_format("SCP-ECG", (".scp",), _CONVERT_TO_EDF),
    unread_format("MFER", (".mwf",), _CONVERT_TO_EDF),
    unread_format("GDF", (".gdf",), _CONVERT_TO_EDF),
    unread_format(
        "ISHNE Holter",
        (".ecg", ".ishne"),
        _CONVERT_TO_EDF,
        lambda _, head: head.startswith("ISHNE"),
    ),
    unread_format("AliveCor ATC", (".atc",), f"Save its samples {_AS_A_TABLE}"),
    unread_format(
        "MATLAB without a WFDB header",
        (".mat",),
        f"Put its .hea file beside it, or save the signal {_AS_A_TABLE}",
        _lacks_header,
    ),
    unread_format(
        "an ECG printed as PDF",
        (".pdf",),
        "Export the samples instead. Those of an Apple Watch are in the Health app's export.",
        lambda file, _: bool(re.search("e[ck]g", file.stem, re.IGNORECASE)),
    ),
)
