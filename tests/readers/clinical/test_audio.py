import wave

import numpy as np
import pytest
import soundfile

from runner.core.errors import DataError
from runner.readers.clinical import audio
from runner.readers.clinical.audio import read_audio


def tone(rate):
    return 0.5 * np.sin(2 * np.pi * 50 * np.arange(rate // 4) / rate)


def test_reads_what_the_standard_library_wrote(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 2, 4000, 0, "NONE", ""))
        file.writeframes(np.array([[16384, 0], [-32768, -32768]], "<i2").tobytes())
    signal, rate = read_audio(tmp_path / "a.wav")
    assert (signal.tolist(), rate) == ([0.25, -1.0], 4000.0)


@pytest.mark.parametrize(
    ("name", "depth", "rate", "channels"),
    [
        ("a.wav", "PCM_U8", 2000, 1),
        ("a.WAV", "PCM_24", 44100, 2),
        ("ä b.wav", "FLOAT", 8000, 6),
        ("a.flac", "PCM_16", 48000, 2),
    ],
)
def test_any_rate_depth_and_channel_count(tmp_path, name, depth, rate, channels):
    soundfile.write(tmp_path / name, np.tile(tone(rate)[:, None], channels), rate, depth)
    signal, found = read_audio(tmp_path / name)
    assert found == rate
    np.testing.assert_allclose(signal, tone(rate), atol=0.01)


def test_a_cut_off_file_gives_what_is_left(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, tone(4000), 4000, "PCM_16")
    path.write_bytes(path.read_bytes()[:-1000])
    assert len(read_audio(path)[0]) == 500


def test_infinite_values_become_missing(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.array([0.5, np.inf]), 4000, "FLOAT")
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav")[0], [0.5, np.nan])


def test_bad_files_are_named(tmp_path, monkeypatch):
    (tmp_path / "text.wav").write_text("not a sound")
    soundfile.write(tmp_path / "empty.wav", np.empty(0), 4000)
    soundfile.write(tmp_path / "long.flac", tone(4000), 4000)
    monkeypatch.setattr(audio, "MAX_FRAMES", 999)
    causes = {"text.wav": "not a sound", "empty.wav": "no samples", "long.flac": "limit"}
    for name, cause in (causes | {"absent.wav": "No such file"}).items():
        with pytest.raises(DataError, match=f"{name}.*{cause}"):
            read_audio(tmp_path / name)
