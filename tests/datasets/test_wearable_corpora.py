import gzip

import numpy as np
import pytest

from runner.core.recording import BEATS
from runner.datasets.e4_stress import E4Stress
from runner.datasets.gudb import Gudb
from runner.datasets.hapt import Hapt
from runner.datasets.noneeg import NonEeg
from runner.datasets.sensors import on_grid


def test_hapt_joins_its_sensors_and_counts_samples_from_one(tmp_path):
    values = np.arange(30.0).reshape(10, 3)
    for name, sign in (("acc_exp07_user04.txt.gz", 1), ("gyro_exp07_user04.txt.gz", -1)):
        np.savetxt(tmp_path / name, sign * values)
    (tmp_path / "labels.txt").write_text("7 4 5 2 4\n7 4 12 5 5\n8 4 1 1 10\n")
    (one,) = Hapt(path=str(tmp_path)).load().recordings
    assert (one.subject, one.rate, one.channels[3]) == ("user04", 50, "gyro_x")
    np.testing.assert_array_equal(one.signal, np.hstack([values, -values]))
    assert one.labels.codes.tolist() == [-1, 4, 4, 4, 11, -1, -1, -1, -1, -1]


def test_gudb_turns_peaks_into_heart_rate_and_names_what_is_missing(tmp_path):
    for task, file, step in (("sitting", "cs", 250), ("jogging", "cables", 125)):
        (folder := tmp_path / "subject_03" / task).mkdir(parents=True)
        np.savetxt(folder / f"annotation_{file}.tsv", np.arange(100, 2500, step), fmt="%d")
    data = Gudb(path=str(tmp_path)).load()
    sitting, jogging = data.recordings
    np.testing.assert_allclose(np.hstack([sitting.signal, jogging.signal]), [[60, 120]] * 10)
    assert set(jogging.labels) == {"jogging"} and jogging.info[BEATS][0] == 0.4
    assert "subject_03/maths" in data.notes[0]


def test_e4_sensors_meet_on_the_clock_of_the_heart_rate(tmp_path):
    (folder := tmp_path / "STRESS" / "S01").mkdir(parents=True)
    (folder / "HR.csv").write_text("1010\n1\n" + "70\n" * 5)
    (folder / "tags.csv").write_text("1011\n1013\n")
    (folder / "EDA.csv").write_text("1000\n4\n" + "".join(f"{n // 4}\n" for n in range(52)))
    (folder / "ACC.csv.gz").write_bytes(
        gzip.compress(b"1000,1000,1000\n32,32,32\n" + b"0,32,64\n" * 480)
    )
    (one,) = E4Stress(path=str(tmp_path), channels=("eda", "acc")).load().recordings
    assert one.channels == ("eda", "acc_x", "acc_y", "acc_z")
    np.testing.assert_array_equal(one.signal[:, 0], [10, 11, 12, np.nan, np.nan])
    assert one.signal[4, 1:].tolist() == [0, 0.5, 1] and one.labels.codes.tolist() == [
        -1,
        0,
        0,
        -1,
        -1,
    ]


def test_a_grid_averages_faster_values_and_holds_slower_ones():
    np.testing.assert_array_equal(on_grid(np.array([1, 3, np.nan, 7]), 2, np.arange(3)), [2, 7])
    np.testing.assert_array_equal(on_grid(np.array([1.0, 3]), 1, np.arange(5) / 2), [1, 1, 3, 3])


def test_noneegs_sensors_are_aligned_stage_by_stage(data_dir):
    import wfdb

    path = data_dir / "noneeg"
    alone, every = (NonEeg(path=str(path), channels=c).load() for c in ("hr", "all"))
    assert sum(map(len, every.recordings)) == 46_229 and every.attributes["Subject1"]["age"] == 30
    one, wrist = every.recordings[0], str(path / "Subject1_AccTempEDA")
    np.testing.assert_array_equal(one.signal[:, :1], alone.recordings[0].signal)
    last_stage = wfdb.rdann(wrist, "atr").sample[-1]
    expected = wfdb.rdrecord(wrist, channel_names=["EDA"]).p_signal[last_stage:][:8].mean()
    start = np.flatnonzero(np.diff(one.labels.codes))[-1] + 1
    assert one.signal[start, one.channels.index("eda")] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("corpus", "people", "recordings"), [(Hapt, 21, 42), (Gudb, 25, 124)])
def test_the_real_files_load(corpus, people, recordings, data_dir):
    data = corpus(path=str(data_dir / corpus.__name__.lower())).load()
    assert (len(data.subjects), len(data.recordings)) == (people, recordings)
