"""Sound files: WAV, FLAC, AIFF, MP3 and Ogg, at any rate, depth and channel count."""

import io
import re
from pathlib import Path

import numpy as np
import soundfile

from runner.core.errors import DataError
from runner.readers.clinical.unread import CONVERT_SOUND, SLOWEST_SOUND_HZ
from runner.readers.clinical.wav_length import with_true_length
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings

MAX_FRAMES = 2**28
"""The longest sound that is read: 1 GB in memory, or 93 minutes at 48 kHz."""
_BLOCK_VALUES = 2**20
_LOSSY = ("MP3", "OGG")
_LONGEST_HEADER_BYTES = 2**13
_MORE_MP3 = re.compile(rb"(\xff[\xe0-\xff]|ID3)")
"""The start of a frame, or of another file."""
_LONGEST_PADDING_S = 0.25


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Else soundfile seeks after each block, which makes the MP3 decoder lose its state."""
        return False


def read_audio(path: Path) -> tuple[np.ndarray, float]:
    """The mean of the file's channels as float32, with full scale at 1, and its rate in Hz.

    Values that are not finite, which only floating-point files can hold, become NaN.
    """
    return _decode(InputFile(path), Notes())


def read_file(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    signal, rate = _decode(file, notes)
    if rate < SLOWEST_SOUND_HZ:
        raise DataError(
            f"{file} has {rate:g} samples per second, too few for a heart sound. If it is another "
            "signal, save it as CSV."
        )
    return [Readings(str(file), signal[:, None], ("pcg",), rate=rate)]


def _decode(file: InputFile, notes: Notes) -> tuple[np.ndarray, float]:
    data = with_true_length(file.read(), notes)
    if data[4:8] == b"ftyp":
        raise DataError(f"{file} is MPEG-4 sound (m4a) under another ending. {CONVERT_SOUND}")
    try:
        with _Stream(stream := io.BytesIO(data)) as sound:
            signal, rate = _read_mono(sound, file), float(sound.samplerate)
            if sound.format == "MP3" and _goes_on(data, stream.tell(), len(signal) / rate):
                raise DataError(f"{file} does not state its true length. {CONVERT_SOUND}")
            notes.count("Sound files with lossy compression (MP3, Ogg)", sound.format in _LOSSY)
    except soundfile.LibsndfileError as error:
        raise DataError(
            f"{file} is damaged or is not a sound file ({error.error_string.rstrip('. ')}). "
            "Export it again as WAV or FLAC."
        ) from error
    if not len(signal) and len(data) > _LONGEST_HEADER_BYTES:
        raise DataError(
            f"{file} has {len(data):,} bytes, but its header gives a length of no samples. "
            f"{CONVERT_SOUND}"
        )
    if not len(signal):
        raise DataError(f"{file} holds no sound: it has a header and no samples.")
    signal[~np.isfinite(signal)] = np.nan
    return signal, rate


def _goes_on(mp3: bytes, at: int, read_s: float) -> bool:
    """Where no header states the length, the decoder stops at one that it has estimated."""
    return bool(_MORE_MP3.match(mp3, at)) and read_s * (len(mp3) - at) > _LONGEST_PADDING_S * at


def _read_mono(sound: soundfile.SoundFile, file: InputFile) -> np.ndarray:
    # By blocks, and counting as we go: a header's length can be missing or wrong.
    size = max(1, _BLOCK_VALUES // sound.channels)
    blocks, frames = [np.empty(0, np.float32)], 0
    while len(block := sound.read(min(size, sound.frames - frames), "float32", always_2d=True)):
        frames += len(block)
        if frames > MAX_FRAMES:
            raise DataError(
                f"{file} is longer than the limit of {MAX_FRAMES:,} samples "
                f"({MAX_FRAMES / sound.samplerate / 60:.0f} minutes at its rate). Split it."
            )
        with np.errstate(invalid="ignore", over="ignore"):
            blocks.append(block.mean(axis=1))
    return np.concatenate(blocks)


FORMAT = FileFormat(
    name="sound (WAV, FLAC, AIFF, MP3, Ogg)",
    endings=(".wav", ".flac", ".aif", ".aiff", ".aifc", ".mp3", ".ogg", ".oga", ".opus"),
    signature=rb"RIFF.{4}WAVE|fLaC\0|FORM.{4}AIF[FC]",
    read=read_file,
)
