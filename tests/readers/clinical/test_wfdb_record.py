import numpy as np
import pandas as pd
import pytest
import wfdb

from runner.core.errors import DataError
from runner.readers.clinical.waveforms import read_wfdb
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes
from tests.readers.clinical.writers import load, only, readings, save
from tests.support.ecg import write_marks

START = pd.Timestamp("2021-06-07 11:02:33")


def record(folder, first_line, lines, frames, name="r"):
    """Each of `lines` is a signal's format, gain and name."""
    save(folder / f"{name}.dat", np.asarray(frames, "<i2").tobytes())
    rows = [f"{name}.dat {form} {gain} 16 0 0 0 0 {label}" for form, gain, label in lines]
    return save(folder / f"{name}.hea", "\n".join([first_line, *rows]))


@pytest.mark.parametrize("form", ["16", "212", "24", "32", "80", "516"])
def test_agrees_with_the_wfdb_package(tmp_path, form):
    signal = np.random.default_rng(int(form)).normal(size=(101, 3))
    signal[7, 1] = np.nan
    names = ["I", "II", "III"]
    wfdb.wrsamp("r", 360, ["mV"] * 3, names, signal, fmt=[form] * 3, write_dir=str(tmp_path))
    theirs = wfdb.rdrecord(str(tmp_path / "r")).p_signal
    np.testing.assert_array_equal(only(tmp_path / "r.hea").signal, theirs)


@pytest.mark.parametrize(
    ("first_line", "start"),
    [
        ("r 1 500 4 11:02:33 07/06/2021", START),
        ("r.mat 1 500 4 07-Jun-2021 11:02:33", START),
        ("r 1 500.0/1000(0) 4 2021-06-07 11:02:33", START),
        ("\ufeff# a remark\r\n\r\nr\t1\t500\t4\t2021-06-07T11:02:33", START),
        ("r 1 500 4 11:02:33 2021", None),
        ("r 1 500 4 11:02:33 00/00/0000", None),
        ("r 1 500", None),
    ],
)
def test_first_lines_that_publishers_wrote(tmp_path, first_line, start):
    recording = only(record(tmp_path, first_line, [("16", "2(-1)/µV", "II")], [1, 3, 5, 7]))
    assert (recording.rate, recording.start) == (500, start)
    np.testing.assert_allclose(recording.signal[:, 0], [0.001, 0.002, 0.003, 0.004])


def test_each_signal_keeps_its_own_rate(tmp_path):
    lines = [("16x4", "1/mV", "II"), ("16", "1/Ohm", "Resp"), ("16x4", "1/mV", "V")]
    frames = np.arange(9 * 50).reshape(50, 9)
    header = record(tmp_path, "r 3 62.5 50", lines, frames)
    write_marks(tmp_path, "r", "wave", "(N)", [10, 12, 15])
    recording = only(header)
    assert (recording.channels, recording.rate) == (("ii", "v"), 250)
    np.testing.assert_array_equal(recording.signal.T, [frames[:, :4].flat, frames[:, 5:].flat])
    assert recording.marks["qrs_onset"][0] == 10 / 62.5
    _, resp = readings(header, columns={"signals": "all"})
    assert (resp.rate, resp.units, resp.is_ecg) == (62.5, {"resp": "Ohm"}, False)
    options, notes = ReadOptions(columns={"signals": "all"}), Notes()
    assert read_wfdb(InputFile(header), options, notes).rate == 250
    assert notes.lines() == ("Channels left out for a lower rate: resp.",)


def test_a_record_without_an_ecg_gives_its_heart_rate_or_every_channel(tmp_path):
    lines = [("16x2", "1/g", "ax"), ("16", "1/uS", "EDA"), ("16", "1/bpm", "HR")]
    header = record(tmp_path, "r 3 4 2", lines, range(8))
    assert [part.channels for part in readings(header)] == [("hr",)]
    found = [(part.rate, part.units) for part in readings(header, columns={"signals": "all"})]
    assert found == [(8, {"ax": "g"}), (4, {"eda": "uS", "hr": "bpm"})]
    (part,) = readings(header, columns={"signals": ["acc", "temp"]})
    assert (part.channels, part.absent) == (("ax",), ("temp",))
    header = record(tmp_path, "r 2 4 2", lines[:2], range(6))
    assert [part.channels for part in readings(header)] == [("ax",), ("eda",)]


@pytest.mark.parametrize(
    ("labels", "leads"),
    [
        (["", ""], ("ecg1", "ecg2")),
        (["CM5", "PLETH", "mod.V1"], ("cm5", "mod_v1")),
        (["patch", "ABP"], ("patch",)),
        (["X", "Y", "Z"], ("vx", "vy", "vz")),
        (["ECG", "EMG", "ECG"], ("ecg1", "ecg2")),
    ],
)
def test_leads_with_unusual_names(tmp_path, labels, leads):
    lines = [("16", "200", label) for label in labels]
    (part,) = readings(record(tmp_path, f"r {len(lines)} 250 1", lines, range(len(lines))))
    assert (part.channels, part.is_ecg) == (leads, True)


def test_a_vertical_acceleration_is_not_lead_v(tmp_path):
    lines = [("16", "1/g", axis) for axis in ("V", "ML", "AP")]
    (part,) = readings(record(tmp_path, "r 3 100 1", lines, range(3)))
    assert (part.channels, part.is_ecg) == (("v", "ml", "ap"), False)


def test_segments_are_one_recording_with_its_gaps(tmp_path):
    record(tmp_path, "a 2 250 2", [("16", "1/mV", "I"), ("16", "1/mV", "II")], [1, 2, 3, 4], "a")
    record(tmp_path, "b 2 250 1", [("16", "1/uV", "II"), ("16", "1/%", "SpO2")], [6000, 97], "b")
    save(tmp_path / "plan.hea", "plan 2 250 0\n~ 0 1/mV 16 0 0 0 0 I\n~ 0 1/mV 16 0 0 0 0 II")
    save(tmp_path / "whole.hea", "whole/4 2 250 4\nplan 0\na 2\n~ 1\nb 1")
    recording = only(tmp_path)
    assert (recording.subject, recording.channels) == ("whole", ("i", "ii"))
    np.testing.assert_allclose(recording.signal.T, [[1, 3, np.nan, np.nan], [2, 4, np.nan, 6]])
    (tmp_path / "b.hea").unlink()
    with pytest.raises(DataError, match=r"needs the file 'b\.hea'"):
        load(tmp_path)


def test_a_gap_counts_toward_the_limit(tmp_path):
    record(tmp_path, "a 1 250 2", [("16", "1/mV", "I")], [1, 2], "a")
    with pytest.raises(DataError, match="more than the limit"):
        load(save(tmp_path / "whole.hea", "whole/2 1 250\na 2\n~ 99999999999"))


def test_following_the_advice_reads_a_short_signal_file(tmp_path):
    header = record(tmp_path, "r 1 250 9", [("16", "1/mV", "I")], [1, 2, 3])
    with pytest.raises(DataError, match="put 3 in the header"):
        load(header)
    save(header, header.read_text().replace("250 9", "250 3"))
    assert only(header).signal[:, 0].tolist() == [1, 2, 3]


def test_a_bad_line_is_located_and_not_quoted(tmp_path):
    with pytest.raises(DataError, match=r"r\.hea, line 2: this is not") as caught:
        load(save(tmp_path / "r.hea", "r 1 250 9\nQuirina Vexley"))
    assert "Vexley" not in str(caught.value)
