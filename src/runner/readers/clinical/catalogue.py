"""The formats of ECG and sound."""

from runner.readers.clinical import aecg, apple_ecg, audio, dicom, edf, muse, unread, wfdb_record

FORMATS = (
    wfdb_record.FORMAT,
    edf.FORMAT,
    muse.FORMAT,
    aecg.FORMAT,
    dicom.FORMAT,
    apple_ecg.FORMAT,
    unread.NO_SOUND,
    audio.FORMAT,
    *unread.FORMATS,
)
