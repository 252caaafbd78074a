"""Clinical formats that are recognized but not read, each with what to do."""

import re

from runner.readers.clinical.xml_tree import has_root
from runner.readers.file_format import unread_format
from runner.readers.input_file import InputFile

CONVERT_SOUND = "Convert it to WAV, for example with: ffmpeg -i FILE sound.wav"
SLOWEST_SOUND_HZ = 250
"""Heart sounds reach well above 100 Hz. The slowest public recordings of them have 333 Hz."""
_EXPORT_ECG = "Export the ECG as DICOM, HL7 aECG or EDF from the program that made it."
_AS_A_TABLE = "as CSV, with a column per lead under its name (I, II, ecg), and set dataset.rate."
_CONVERT_TO_EDF = "Convert it to EDF, for example with BioSig's save2gdf."


def _is_no_sound(file: InputFile, _: str) -> bool:
    """By its rate, or by the scale that Axivity's software writes for each axis."""
    head = file.head()
    layout = re.match(rb"RIFF.{4}WAVE.*?fmt .{8}(.{4})", head, re.DOTALL)
    is_slow = layout and 0 < int.from_bytes(layout[1], "little") < SLOWEST_SOUND_HZ
    return bool(is_slow or (layout and b"Scale-1:" in head))


NO_SOUND = unread_format(
    f"WAV that is no heart sound, being under {SLOWEST_SOUND_HZ} Hz or from an accelerometer",
    (".wav",),
    "Give the device's own file, such as Axivity's .cwa, or save the signal as CSV.",
    _is_no_sound,
    signature=rb"RIFF.{4}WAVE",
)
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
        "an ECG printed as PDF",
        (".pdf",),
        "Export the samples instead. Those of an Apple Watch are in the Health app's export.",
        lambda file, _: bool(re.search("e[ck]g", file.stem, re.IGNORECASE)),
    ),
)
