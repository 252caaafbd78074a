"""The corpora with values, diagnoses, events and sleep stages, on files made as they publish."""

import gzip

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.datasets.bidmc import Bidmc
from runner.datasets.daphnet import Daphnet
from runner.datasets.depresjon import Depresjon
from runner.datasets.gaitpdb import GaitPdb
from runner.datasets.sleep_accel import SleepAccel
from runner.datasets.vfdb import Vfdb
from tests.support.mirror import LocalMirror, contents, zipped

RUN = "15 1000 0 0 0 0 0 0 0 0 0\n31 2000 0 0 0 0 0 0 0 0 1\n78 3000 0 0 0 0 0 0 0 0 2\n"
ARCHIVE = "daphnet+freezing+of+gait.zip"


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        data = text.encode()
        (folder / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return str(folder)


def test_bidmc_joins_a_patients_recordings_and_counts_breaths(tmp_path):
    files = {}
    for name, ending in (("bidmc_01", ""), ("bidmc_02", ".gz")):
        files |= {
            f"{name}_Signals.csv{ending}": "Time [s], II, RESP, PLETH\n" + "0,1,2,3\n" * 1000,
            f"{name}_Fix.txt": "x\nAge: 90+\nGender: F\nMIMIC II matched wdb ID: s7\n",
            f"{name}_Breaths.csv": "a, b\n0,0\n250,250\n750,750\n875,NaN\n",
            f"{name}_Numerics.csv": "Time [s], HR, SpO2\n0,60,97\n1,NaN,97\n2,62,97\n",
        }
    data = Bidmc(path=written(tmp_path, files)).load()
    one = data.recordings[0]
    assert data.attributes == {"s7": {"sex": "female", "age": 90}} and len(data.recordings) == 2
    assert one.channels == ("ppg",) and (one.signal == 3).all()
    assert one.truth["value"][:750].mean() == pytest.approx(20)  # two breaths in six seconds
    assert one.truth["value"][800] == 60 and np.isnan(one.truth["value"][875:]).all()
    other = Bidmc(path=str(tmp_path), measure="hr", channels="ecg").load().recordings[0]
    np.testing.assert_array_equal(other.truth["value"][:500:125], [60, np.nan, 62, np.nan])
    with pytest.raises(DataError, match="names 'resp'"):
        Bidmc(path=str(tmp_path), channels="resp")


def test_gaitpdb_gives_each_walk_its_own_speed(tmp_path):
    walk = "\t".join(map(str, range(19))) + "\n"
    people = (
        "ID\tGender\tAge\tHeight\tWeight\tUPDRS\tSpeed_01\tSpeed_02\t\t\n"
        "GaPt03\t2\t70\t1.63\tNaN\t20\t0.9\t1.1\t\t\t\t\nJuc010\t1\t60\t180\t80\t0\t1.3\n\t\t\t\n"
    )
    names = ("GaPt03_01.txt", "GaPt03_02.txt", "GaPt03_10.txt", "JuCo10_01.txt.gz")
    path = written(tmp_path, dict.fromkeys(names, walk) | {"demographics.txt": people})
    data = GaitPdb(path=path).load()
    speeds = [r.truth["value"] for r in data.recordings]
    np.testing.assert_array_equal(speeds, [0.9, 1.1, np.nan, 1.3])
    assert [r.label for r in data.recordings] == ["parkinson"] * 3 + ["control"]
    assert data.attributes["GaPt03"] == {"sex": "female", "age": 70, "height": 163}
    assert data.recordings[0].signal.tolist() == [list(range(1, 19))]
    assert GaitPdb(path=path, measure="updrs").load().recordings[2].truth["value"] == 20


def test_depresjon_keeps_the_study_days_across_a_change_of_the_clocks(tmp_path):
    stamps = pd.date_range("2003-03-29 12:00", periods=2000, freq="min", tz="Europe/Oslo")
    table = pd.DataFrame({"timestamp": stamps.tz_localize(None), "activity": 5}).to_csv(index=False)
    scores = (
        "number,days,gender,age,madrs1,madrs2\n"
        "condition_1,1,2,35-39,20,10\ncontrol_1,9,1,20-24,NA,NA\n"
    )
    files = {"a/condition_1.csv": table, "b/control_1.csv.gz": table, "scores.csv": scores}
    data = Depresjon(path=written(tmp_path, files)).load()
    patient, control = data.recordings
    assert (len(patient), patient.label, patient.truth["value"]) == (1440, "depressed", 15)
    assert patient.times is None and patient.start == stamps[0]
    assert np.isnan(control.truth["value"])
    assert data.attributes["control_1"] == {"sex": "female", "age": 22}
    whole = Depresjon(path=str(tmp_path), study_days_only=False).load()
    assert len(whole.recordings[0]) == 2000 and whole.caveats and not data.caveats


def test_daphnet_leaves_a_gap_where_rows_are_missing(tmp_path):
    (one,) = Daphnet(path=written(tmp_path, {"S01R02.txt.gz": RUN})).load().recordings
    np.testing.assert_array_equal(one.signal[:, 0], [1, 2, np.nan, np.nan, 3])
    assert one.subject == "S01" and one.labels.codes.tolist() == [-1, 0, -1, -1, 1]


def test_vfdb_carries_a_rhythm_through_noise(tmp_path):
    import wfdb

    where, signal = {"write_dir": str(tmp_path)}, np.arange(20.0).reshape(10, 2)
    wfdb.wrsamp("418", 250, ["mV"] * 2, ["a", "b"], signal, fmt=["16"] * 2, **where)
    notes = ["(N\0", "(VT\0", "(NOISE\0", "(NSR"]
    wfdb.wrann("418", "atr", np.array([1, 3, 5, 8]), ["+"] * 4, aux_note=notes, **where)
    (one,) = Vfdb(path=str(tmp_path)).load().recordings
    assert one.labels.codes.tolist() == [-1, 0, 0, 1, 1, 1, 1, 1, 0, 0]


def test_sleep_accel_holds_past_readings_only(tmp_path):
    files = {
        "heart_rate/7_heartrate.txt": "-9000,99\n2.5,60\n70.5,50\n2.5,60\n",
        "labels/7_labeled_sleep.txt": "0 -1\n30 4\n60 5\n",
    }
    (night,) = SleepAccel(path=written(tmp_path, files)).load().recordings
    expected = [np.nan, 60, 60, np.nan, np.nan, 50]
    np.testing.assert_array_equal(night.signal[[1, 2, 61, 62, 69, 70], 0], expected)
    assert night.labels.codes.tolist() == [-1] * 30 + [3] * 30 + [4] * 30


@pytest.fixture
def server(monkeypatch):
    with LocalMirror() as mirror:
        monkeypatch.setenv("RUNNER_ARCHIVE_URL", f"{mirror.url}/some/folder")
        monkeypatch.setattr("runner.datasets.fetching.mirror._FIRST_PAUSE_S", 0)
        yield mirror


def test_an_archive_is_fetched_once_and_only_its_data_is_kept(server, tmp_path):
    server.files[ARCHIVE] = zipped({"release/S01R01.txt": RUN, "release/plot.m": ""})
    server.faults[ARCHIVE] = ["cut"]
    for _ in range(2):
        assert Daphnet(path=str(tmp_path / "set")).load().subjects == ["S01"]
    assert server.asked == [ARCHIVE] * 2
    assert list(contents(tmp_path / "set")) == ["daphnet/release/S01R01.txt"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<html>Sign in</html>", "not a whole ZIP file"),
        (zipped({"S01R01.txt": RUN}).replace(b"2000", b"2001"), "not a whole ZIP file"),
        (zipped({"README": ""}), "no file that matches"),
        (zipped({"../S01R01.txt": RUN}), "outside the set"),
    ],
    ids=["page", "damaged", "empty", "escaping"],
)
def test_a_bad_archive_leaves_nothing_behind(content, message, server, tmp_path):
    server.files[ARCHIVE] = content
    with pytest.raises(DataError, match=message):
        Daphnet(path=str(tmp_path / "set")).load()
    assert set(contents(tmp_path)) <= {".set.lock"}
