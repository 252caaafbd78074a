import io
import struct
import zipfile

import numpy as np
import pytest
import soundfile

from runner.core.errors import DataError
from runner.readers.clinical import audio
from tests.readers.clinical.writers import load, only, save

RATE = 8000
TONE = 0.5 * np.sin(2 * np.pi * 110 * np.arange(3 * RATE) / RATE)


def encoded(kind, signal=TONE):
    soundfile.write(stream := io.BytesIO(), signal, RATE, format=kind)
    return stream.getvalue()


def announcing(size):
    data = encoded("WAV")
    return (
        data[:4] + struct.pack("<I", 36 + size) + data[8:40] + struct.pack("<I", size) + data[44:]
    )


@pytest.mark.parametrize("kind", ["MP3", "OGG", "AIFF"])
def test_each_format_alone_and_in_an_archive(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(audio, "_BLOCK_VALUES", 1000)  # the decoder must carry on across blocks
    path = save(tmp_path / f"a.{kind.lower()}", encoded(kind))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, path.name)
    for recording in (only(path), only(tmp_path / "a.zip")):
        assert (recording.channels, recording.rate) == (("pcg",), RATE)
        np.testing.assert_allclose(recording.signal[2000:-2000, 0], TONE[2000:-2000], atol=0.03)
    monkeypatch.setattr(audio, "MAX_FRAMES", RATE)
    with pytest.raises(DataError, match="longer than the limit"):
        load(tmp_path / "a.zip")


def test_an_mp3_is_never_read_in_part(tmp_path):
    loud_start = np.r_[np.random.default_rng(0).normal(0, 0.3, RATE), np.tile(TONE, 8)]
    data = encoded("MP3", loud_start)
    assert len(only(save(tmp_path / "a.mp3", data + b"TAG" + bytes(125)))) == len(loud_start)
    without_length = data[data.index(data[:2], 4) :]
    for unreadable in (without_length, data + data):
        with pytest.raises(DataError, match=r"true length\. Convert it to WAV"):
            load(save(tmp_path / "a.mp3", unreadable))


@pytest.mark.parametrize("size", [0, 2, 2 * RATE])
def test_a_wav_file_that_was_never_closed(tmp_path, size):
    dataset = load(save(tmp_path / "a.wav", announcing(size)))
    np.testing.assert_allclose(dataset.recordings[0].signal[:, 0], TONE, atol=1e-4)
    assert "too short a length" in dataset.notes[0]


@pytest.mark.parametrize(
    "tail",
    [b"bext" + struct.pack("<I", 20_000) + b"x" * 20_000, b"ID3" + b"x" * 20_000, bytes(20_000)],
    ids=["chunk", "tag", "zeros"],
)
def test_what_follows_the_samples_is_not_sound(tmp_path, tail):
    dataset = load(save(tmp_path / "a.wav", encoded("WAV") + tail))
    assert (len(dataset.recordings[0]), dataset.notes) == (len(TONE), ())


def test_a_header_that_describes_a_sound_file_gives_sound(tmp_path):
    save(tmp_path / "a.wav", encoded("WAV"))
    header = save(tmp_path / "a.hea", f"a 1 {RATE} {len(TONE)}\na.wav 16+44 1 16 0 0 0 0 MV")
    assert only(header).channels == ("pcg",)
    np.testing.assert_allclose(only(header).signal[:, 0], TONE, atol=1e-4)
