"""The formats of ECG and sound."""

from runner.readers.clinical import waveforms
from runner.readers.clinical.wfdb_files import is_segment_of_another
from runner.readers.file_format import FileFormat

FORMATS = (
    FileFormat(
        name="WFDB",
        endings=(".hea",),
        read=lambda *file: [waveforms.read_wfdb(*file)],
        recognizes=lambda file, _: not is_segment_of_another(file),
    ),
    FileFormat(
        name="EDF", endings=(".edf", ".bdf"), read=lambda *file: [waveforms.read_edf(*file)]
    ),
    FileFormat(
        name="sound", endings=(".wav", ".flac"), read=lambda file, *_: [waveforms.read_sound(file)]
    ),
)
