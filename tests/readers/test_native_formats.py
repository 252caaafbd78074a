"""The files that research devices write themselves, and arrays."""

import gzip
import json
import pickle
import re
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from runner.core.errors import ConfigError, DataError
from runner.datasets.folder import Folder
from runner.readers import limits
from runner.readers.devices import gt3x
from tests.support import device_files as make
from tests.support import own_files
from tests.support.own_files import write, write_all, zipped

SAMPLES = make.samples()
XYZ = make.counts(120)
ACC = ("acc_x", "acc_y", "acc_z")
REAL = next(
    (p for up in Path(__file__).parents if (p := up / "shared/cases/devices").is_dir()), None
)


@pytest.fixture
def load(tmp_path):
    def load(name, content, signals=None, label=None, **settings):
        path, columns = write(tmp_path / name, content), {"signals": signals, "label": label}
        return Folder(path=path, columns=columns, **settings).load()

    return load


def only(dataset):
    (recording,) = dataset.recordings
    return recording


@pytest.mark.parametrize("kind", [0, 26, 27])
def test_gt3x_in_each_packing_and_across_pieces(load, monkeypatch, kind):
    monkeypatch.setattr(gt3x, "_PIECE_BYTES", 99)
    dataset = load("a.gt3x", make.gt3x(make.gt3x_log(XYZ, 15, kind) + bytes(300), 15))
    recording = only(dataset)
    assert (recording.channels, recording.rate, recording.start) == (ACC, 15, make.START)
    np.testing.assert_array_equal(recording.signal, XYZ / 256)
    assert not dataset.notes


def test_the_first_gt3x_layout_gives_the_makers_worked_example(load):
    data = bytes.fromhex("006008EBD007009EBF007008EBF0")
    recording = only(load("a.gt3x", make.gt3x(data, serial="NEO1", member="activity.bin")))
    expected = [[0.023, 0.018, -0.947], [0.026, 0.021, -0.941], [0.023, 0.021, -0.941]]
    np.testing.assert_allclose(recording.signal, expected, atol=5e-4)
    assert recording.start == make.START


def test_gt3x_repeats_the_last_sample_in_idle_sleep_and_leaves_other_gaps_missing(load):
    first, second, third = (make.gt3x_log(XYZ[:30] + s, first=s) for s in (0, 3, 5))
    idle = make.gt3x_record(3, 1, b"\x08") + make.gt3x_record(3, 3, b"\x09")
    broken = make.gt3x_log(XYZ[:30], first=4)[:-2] + b"xx"
    dataset = load("a.gt3x", make.gt3x(first + idle + second + broken + third))
    expected = [XYZ[:30], [XYZ[29]] * 60, XYZ[:30] + 3, np.full((30, 3), np.nan), XYZ[:30] + 5]
    np.testing.assert_array_equal(only(dataset).signal, np.vstack(expected) / 256)
    assert re.search("idle sleep.*: 2.*partly damaged", " ".join(dataset.notes))


def test_every_actilife_export_of_counts_gives_the_same_recording(load):
    rows = [[5, 6, 7], [8, 9, 10], [1, 2, 3]]

    def export(header, stamp):
        lines = [stamp.format(i) + ",".join(map(str, row)) + ",1\n" for i, row in enumerate(rows)]
        text = own_files.actigraph(header + "".join(lines), "00:01:00", 13, "07.03.2024")
        return text.replace("Data File", "Data Table File").replace("09:30:00", "10:00:00")

    for name, content in [
        ("a.agd", make.agd(rows)),
        ("a.csv", export("", "")),
        ("a.csv", export("", "07.03.2024,10:0{}:00,")),
        ("a.csv", export("TimeStamp,axis1,axis2,axis3,steps\n", "2024-03-07T10:0{}:00Z,")),
        ("a.csv", export("Date, Time, Axis1,Axis2,Axis3,Inclinometer Off\n", "7.3.2024,10:0{},")),
    ]:
        recording = only(load(name, content, timezone="America/Chicago"))
        assert (recording.signal.tolist(), recording.rate) == (rows, 1 / 60)
        assert recording.start.isoformat() == "2024-03-07T10:00:00-06:00"
        assert recording.info["units"] == dict.fromkeys(("axis1", "axis2", "axis3"), "counts")


def test_raw_actilife_rows_of_zeros_are_missing_and_coarse_stamps_lose_nothing(load):
    rows = "".join(f"03.04.2024 09:30:0{i // 80},0,{i % 2},0\n" for i in range(200))
    text = own_files.actigraph("Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z\n" + rows)
    recording = only(load("a.csv", text, "acc_y"))
    assert (recording.rate, recording.info["units"]) == (80, {"acc_y": "g"})
    np.testing.assert_array_equal(recording.signal[:, 0], [np.nan, 1] * 100)


def test_axivity_keeps_every_sample_at_its_true_rate_and_leaves_room_for_a_lost_block(load):
    values, stamps = make.counts(80 * 40), np.arange(40) * 80 / 97
    data = make.cwa(values, stamps)
    recording = only(load("a.cwa.gz", gzip.compress(data)))
    assert (recording.rate, recording.start) == (pytest.approx(97, abs=1e-3), make.START)
    np.testing.assert_array_equal(recording.signal, expected := values / 256)
    expected[160:240] = np.nan
    np.testing.assert_array_equal(only(load("a.cwa", data[:2048] + data[2560:])).signal, expected)


def test_a_wandering_clock_keeps_each_moment_in_its_place(load):
    stamps = np.r_[0, np.cumsum(np.linspace(0.76, 0.84, 199))]
    seconds = np.interp(np.arange(16000), np.arange(200) * 80, stamps)
    recording = only(load("a.cwa", make.cwa(np.outer(seconds * 100, [1, 1, 1]).round(), stamps)))
    expected = np.arange(15900) / recording.rate
    np.testing.assert_allclose(recording.signal[:15900, 0] * 2.56, expected, atol=0.02)


def test_an_ax6_adds_its_gyroscope_and_a_geneactiv_has_temperature_if_asked(load):
    recording = only(load("a.cwa", make.cwa(np.c_[-XYZ, XYZ], [0, 0.4, 0.8])))
    assert recording.channels == (*ACC, "gyro_x", "gyro_y", "gyro_z")
    np.testing.assert_allclose(recording.signal, np.c_[XYZ / 256, -XYZ * 1000 / 32768])
    recording = only(load("a.bin", make.geneactiv(xyz := make.counts(600)), ["acc", "temp"]))
    assert (recording.rate, recording.start) == (50, make.START)
    np.testing.assert_allclose(recording.signal, np.c_[xyz / 256, [25.5] * 600])


def test_philips_actigraphs_give_their_counts(load):
    german = make.actiware([3, None, 5], german=True).encode("cp1252")
    recording = only(load("a.csv", german, ["activity", "light"]))
    np.testing.assert_array_equal(recording.signal, [[3, 235], [np.nan, 235], [5, 235]])
    assert (recording.rate, recording.start, recording.labels) == (1 / 30, make.START, None)
    for name, content in (("a.csv", make.actical([3, 4, 5])), ("a.AWD", make.awd([3, 4, 5]))):
        recording = only(load(name, content))
        assert (recording.channels, recording.signal.tolist()) == (("activity",), [[3], [4], [5]])
        assert (recording.rate, recording.start) == (1 / 60, make.START)


def test_actiware_dates_are_settled_by_midnight_or_by_the_advice(load):
    late = datetime(2024, 3, 7, 23, 59)
    assert only(load("a.csv", make.actiware(range(4), late))).start == late
    with pytest.raises(DataError, match=r"dataset\.day_first"):
        load("a.csv", make.actiware(range(4)))
    recording = only(load("a.csv", make.actiware(range(4)), label="Sleep/Wake", day_first=False))
    assert (recording.start, list(recording.labels)) == (make.START, ["0", "1", "0", "1"])


@pytest.mark.parametrize("version", [(6, 3), (6, 5)])
def test_embraceplus_files_join_and_give_way_to_the_biomarkers(tmp_path, version):
    xyz, raw = make.counts(256), "2024-03-07/A-3YK/raw_data/v6"
    files = {
        f"{raw}/1-1-A_{i}.avro": make.embraceplus(half, [2] * 8, 2 * i, version)
        for i, half in enumerate(np.split(xyz, 2))
    }
    recording = only(Folder(path=write_all(tmp_path, files)).load())
    assert (recording.subject, recording.rate, recording.start) == ("7-1-1-A", 64, make.START)
    np.testing.assert_array_equal(recording.signal, np.c_[xyz / 2048, [2] * 256])
    minutes = own_files.embraceplus(own_files.stamped(step_s=60))
    write(tmp_path / "2024-03-07/A-3YK/digital_biomarkers/pulse.csv", minutes)
    dataset = Folder(path=str(tmp_path)).load()
    assert only(dataset).channels == ("hr",)
    pattern = re.search(r"dataset.pattern=(\S+)'", " ".join(dataset.notes))[1]
    assert len(only(Folder(path=str(tmp_path), pattern=pattern).load()).signal) == 256


def test_embraceplus_beats_give_a_heart_rate(load):
    data = make.embraceplus(XYZ, [1, 2], peaks_s=np.arange(40) * 0.75)
    assert np.nanmedian(only(load("a.avro", data, "hr")).signal) == pytest.approx(80)


def test_biopac_channels_are_scaled_and_named_without_their_amplifier(load):
    data = make.acq({("ECG - ECG100C", "mV"): XYZ[:, 0], ("EDA - GSR100C", "micromho"): XYZ[:, 1]})
    recording = only(load("a.acq", data, "all"))
    assert (recording.channels, recording.rate) == (("ecg", "eda"), 500)
    assert recording.info["units"] == {"eda": "uS"}
    np.testing.assert_array_equal(recording.signal, XYZ[:, :2] / 2)


def test_xdf_streams_share_a_clock_with_their_markers_and_keep_a_dropout(load):
    kept = np.r_[0:50, 80:120]
    data = make.xdf(
        ("EMG", 10, ["Biceps"], 500 + kept / 10, XYZ[kept, :1]),
        ("Accelerometer", 10, "XYZ", 502 + np.arange(100) / 10, XYZ[:100]),
        ("Markers", 0, [""], [501, 510], ["rest", "lift"]),
    )
    recording = only(load("a.xdf", data))
    assert (recording.channels, recording.rate) == ((*ACC, "emg_biceps"), 10)
    expected = np.c_[np.r_[np.full((20, 3), np.nan), XYZ[:100]], XYZ[:, 0]]
    expected[50:80, 3] = np.nan
    np.testing.assert_array_equal(recording.signal, expected)
    assert recording.labels.dropna().tolist() == ["rest"] * 90 + ["lift"] * 20


def test_bids_inherits_its_description_joins_its_sensors_and_reads_its_events(tmp_path):
    def about(rate, *columns):
        return json.dumps({"SamplingFrequency": rate, "StartTime": -1, "Columns": columns})

    files = {
        "dataset_description.json": "{}",
        "participants.tsv": "participant_id\tage\nsub-1\t30\n",
        "recording-a_physio.json": about(2, "cardiac", "trigger"),
        "recording-b_physio.json": about(1, "respiratory"),
    }
    for run in ("sub-1/func/sub-1_task-a_run-1", "sub-1/func/sub-1_task-a_run-2"):
        rows = "".join(f"{i}\t0\n" for i in range(8))
        files[f"{run}_recording-a_physio.tsv.gz"] = gzip.compress(rows.encode())
        files[f"{run}_recording-b_physio.tsv.gz"] = gzip.compress(b"7\n" * 4)
        files[f"{run}_events.tsv"] = "onset\tduration\ttrial_type\n0\t1\tgo\n1\t2\tstop\n"
    for path in (write_all(tmp_path / "study", files), write(tmp_path / "a.zip", zipped(files))):
        dataset = Folder(path=path, unannotated="wait").load()
        assert (dataset.subjects, len(dataset.recordings)) == (["sub-1"], 2)
        for recording in dataset.recordings:
            assert recording.signal.tolist() == [[i, 7] for i in range(8)]
            assert list(recording.labels) == ["wait"] * 2 + ["go"] * 2 + ["stop"] * 4
        assert not any("skipped" in note for note in dataset.notes)
    one = Folder(path=str(tmp_path / f"study/{run}_recording-b_physio.tsv.gz"))
    assert tmp_path / "study/recording-b_physio.json" in one.files()
    (tmp_path / "study/recording-b_physio.json").unlink()
    with pytest.raises(DataError, match="SamplingFrequency"):
        one.load()


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
def test_the_advice_on_arrays_leads_to_the_right_reading(load, name):
    arrays = {"emg": XYZ.T, "gesture": np.arange(120) // 60, "fs": 200}
    data = (
        make.saved(savemat, arrays, do_compression=True)
        if name == "a.mat"
        else make.saved(np.savez, **arrays)
    )
    with pytest.raises(DataError, match=r"emg \(3 x 120\).*signals=emg.*dataset\.rate"):
        load(name, data)
    recording = only(load(name, data, "emg", "gesture", rate=200))
    assert (recording.channels, recording.rate) == (("emg_1", "emg_2", "emg_3"), 200)
    np.testing.assert_array_equal(recording.signal, XYZ)
    assert list(recording.labels) == ["0"] * 60 + ["1"] * 60


def test_matlab_structs_text_and_physionets_signal_files(load):
    data = make.saved(savemat, {"EEG": {"data": XYZ.T, "times": np.arange(120)}})
    np.testing.assert_array_equal(only(load("a.mat", data, "EEG.data", rate=9)).signal, XYZ)
    assert only(load("a.mat", " 1.5e+00\n 2.0e+00\n" * 9, rate=9)).signal[1] == 2
    with pytest.raises(DataError, match=r"\.hea file"):
        load("a.mat", make.saved(savemat, {"val": XYZ.T}, format="4"), rate=9)


def test_arrays_are_never_unpickled_nor_taken_from_among_tables(load, tmp_path, monkeypatch):
    data = make.saved(np.save, np.array([{"a": 1}, 2], object))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(DataError, match="no array of numbers"):
        load("a.npy", data, rate=1)
    files = {"p01.csv": own_files.heart_rates(), "weights.npy": SAMPLES["a.npy"]}
    assert Folder(path=write_all(tmp_path / "study", files)).load().subjects == ["p01"]


def test_a_file_beside_its_export_is_not_another_subject(tmp_path):
    files = {"p1.gt3x": SAMPLES["a.gt3x"], "p1RAW.csv": SAMPLES["raw.csv"]}
    dataset = Folder(path=write_all(tmp_path, files | {"p10.gt3x": SAMPLES["a.gt3x"]})).load()
    assert set(dataset.subjects) == {"p1RAW", "p10"}


@pytest.mark.parametrize("name", ["a.gt3x", "a.agd", "a.cwa", "a.bin", "a.xdf", "a.edf", "a.avro"])
def test_first_bytes_say_more_than_the_ending(load, name):
    expected = only(load(name, SAMPLES[name])).signal
    for other in ("a.csv", "a.wav", "a"):
        np.testing.assert_array_equal(only(load(other, SAMPLES[name])).signal, expected)


@pytest.mark.parametrize("kind", ["WAV", "FLAC"])
def test_sound_at_100_hz_is_no_heart_sound(load, kind):
    data = make.saved(soundfile.write, XYZ / 1000, 100, format=kind)
    with pytest.raises(DataError, match="heart sound"):
        load(f"a.{kind}", data)


@pytest.mark.parametrize("name", [name for name in SAMPLES if name.startswith("a.")])
def test_a_truncated_file_is_never_read_in_silence_and_no_name_is_repeated(load, name):
    data, rate = SAMPLES[name], 9 if name in ("a.npy", "a.npz", "a.mat") else None
    assert "Quast" not in " ".join(load(name, data, rate=rate).notes)
    for share in (0.01, 0.3, 0.7, 0.95)[: 2 if name == "a.awd" else 4]:  # a list has no length
        try:
            said = " ".join(load(name, data[: int(len(data) * share)], rate=rate).notes)
            assert "cut short" in said
        except DataError as error:
            assert name in (said := str(error))
        assert "Quast" not in said


@pytest.mark.parametrize("name", [n for n in SAMPLES if n.startswith("a.") and n != "a.awd"])
def test_the_limit_on_values_holds(load, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_VALUES", 15)
    with pytest.raises(DataError, match="limit of 15"):
        load(name, SAMPLES[name], rate=9 if name in ("a.npy", "a.npz", "a.mat") else None)


@pytest.mark.parametrize(("at", "value"), [(176, 0), (176, 14), (177, 255), (145, 8)])
def test_matlab_tags_that_crash_scipy_are_refused(load, at, value):
    data = bytearray(SAMPLES["a.mat"] + SAMPLES["a.mat"][128:])
    data[at] = value
    with pytest.raises(DataError, match="damaged"):
        load("a.mat", bytes(data), rate=9)


def test_an_axis_with_typographic_minus_signs_is_not_left_out(load):
    text = own_files.actigraph(
        "Accelerometer X,Accelerometer Y,Accelerometer Z\n" + "1,\u22122,3\n" * 3
    )
    assert only(load("a.csv", text)).signal.tolist() == [[1, -2, 3]] * 3


def test_a_missing_extra_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "bioread.reader", None)
    with pytest.raises(ConfigError, match=r"pip install .*biopac"):
        load("a.acq", SAMPLES["a.acq"])


@pytest.mark.skipif(REAL is None, reason="The real files are not part of the project.")
@pytest.mark.parametrize(
    ("name", "length", "rate", "means"),
    [
        ("ax3_testfile.cwa", 17400, 98.87, [0.7776, 0.1274, 0.2919]),
        ("GENEActiv_testfile.bin", 5031, 85.7, [-0.5171, 0.29, -0.4564]),
        ("example.gt3x", 16200, 90, [0.1439, -0.2931, 0.4663]),
        ("exampleRAW.csv", 10800, 90, [0.2095, -0.1614, 0.6436]),
        ("example1sec.agd", 180, 1, [60.9611, 45.7667, 68.55]),
        ("example1sec.csv", 180, 1, [60.9611, 45.7667, 68.55]),
        ("Actical.csv", 501, 1 / 60, [15.9162]),
        ("Actiwatch.csv", 860, 1 / 15, [72.8413]),
        ("r42_test.acq", 7901, 1000, [0.2377]),
        ("nojournal-3.8.1-c.acq", 61893, 1000, [0.0341]),
        ("minimal.xdf", 9, 10, [33.3333, 49.2222, 56.2222]),
    ],
)
def test_real_files(name, length, rate, means):
    recording = only(Folder(path=str(REAL / name)).load())
    assert (len(recording.signal), recording.rate) == (length, pytest.approx(rate, rel=2e-4))
    np.testing.assert_allclose(np.nanmean(recording.signal, axis=0), means, atol=1e-4)
