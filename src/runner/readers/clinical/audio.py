"""Sound files: WAV and FLAC at any rate, depth and channel count."""

from pathlib import Path

import numpy as np
import soundfile

from runner.core.errors import DataError

MAX_FRAMES = 2**28
"""The longest sound that is read: 1 GB in memory, or 93 minutes at 48 kHz."""
_BLOCK_VALUES = 2**20


def read_audio(path: Path) -> tuple[np.ndarray, float]:
    """The mean of the file's channels as float32, with full scale at 1, and its rate in Hz.

    Values that are not finite, which only floating-point files can hold, become NaN.
    """
    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            signal, rate = _read_mono(sound, path), float(sound.samplerate)
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}.") from error
    except soundfile.LibsndfileError as error:
        raise DataError(
            f"{path} is damaged or is not a sound file ({error.error_string.rstrip('. ')}). "
            "Export it again as WAV or FLAC."
        ) from error
    if not len(signal):
        raise DataError(f"{path} holds no sound: it has a header and no samples.")
    signal[~np.isfinite(signal)] = np.nan
    return signal, rate


def _read_mono(sound: soundfile.SoundFile, path: Path) -> np.ndarray:
    # By blocks, and counting as we go: a header's length can be missing or wrong.
    size = max(1, _BLOCK_VALUES // sound.channels)
    blocks, frames = [np.empty(0, np.float32)], 0
    while len(block := sound.read(size, dtype="float32", always_2d=True)):
        frames += len(block)
        if frames > MAX_FRAMES:
            raise DataError(
                f"{path} is longer than the limit of {MAX_FRAMES:,} samples "
                f"({MAX_FRAMES / sound.samplerate / 60:.0f} minutes at its rate). Split it."
            )
        with np.errstate(invalid="ignore", over="ignore"):
            blocks.append(block.mean(axis=1))
    return np.concatenate(blocks)
