"""Several sensors on one timeline, whether from several files or from one long table."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import wfdb

from runner.core.errors import DataError
from runner.datasets.folder import Folder
from runner.datasets.table import dataset_from_frame
from tests.support import own_files as make
from tests.support.own_files import START, csv, write_all


@pytest.fixture
def load(tmp_path):
    def load(files, signals=None, **settings):
        columns = {"signals": signals, **settings.pop("columns", {})}
        return Folder(path=write_all(tmp_path, files), columns=columns, **settings).load()

    return load


def table(dataset):
    (recording,) = dataset.recordings
    return pd.DataFrame(recording.signal, columns=recording.channels)


def stamps(seconds, zone=""):
    return [f"{START + timedelta(seconds=float(s)):%Y-%m-%dT%H:%M:%S.%f}{zone}" for s in seconds]


def axes(value, unit="", late_s=0.0):
    seconds = np.arange(100) / 50 + late_s
    header = "time," + ",".join(f"{axis} {unit}".strip() for axis in "XYZ")
    return csv(header, stamps(seconds), *[value + np.arange(100)] * 3)


def e4_folder(who="ana"):
    """Each sensor reads the seconds since START, plus an offset of its own."""
    return {
        f"{who}/HR.csv": make.e4(list(70 + np.arange(10, 60)), 1, START + timedelta(seconds=10)),
        f"{who}/EDA.csv": make.e4(list(np.arange(240) / 4), 4),
        f"{who}/TEMP.csv": make.e4(list(30 + np.arange(240) / 4), 4),
        f"{who}/BVP.csv": make.e4(list(np.arange(3840) / 64), 64),
        f"{who}/ACC.csv": make.e4([[t, t + 1, t + 2] for t in np.arange(1920) / 32], 32),
        f"{who}/IBI.csv": make.e4_beats([20.0, 20.75, 40.0], [0.75, 0.75, 0.8]),
        f"{who}/tags.csv": f"{make.unix(START) + 5:.2f}\n",
    }


def test_an_e4_folder_gives_heart_rate_and_says_what_else_it_holds(load):
    dataset = load(e4_folder())
    assert table(dataset).to_dict("list") == {"hr": list(range(80, 130))}
    assert not dataset.recordings[0].info
    assert any("also hold acc, bvp, eda, ibi, temp" in note for note in dataset.notes)


def test_all_sensors_of_an_e4_share_one_clock(load):
    dataset = load(e4_folder(), "all")
    found, (recording,) = table(dataset), dataset.recordings
    assert (recording.rate, recording.start, len(recording)) == (64, START, 3840)
    seconds = np.arange(3840) / 64
    offsets = {"acc_x": 0, "acc_y": 1, "acc_z": 2, "bvp": 0, "eda": 0, "hr": 70, "temp": 30}
    assert list(found) == list(offsets)
    inside = (seconds >= 10) & (seconds <= 59)
    for channel, offset in offsets.items():
        np.testing.assert_allclose(found[channel][inside], seconds[inside] + offset, atol=1e-6)
    assert found["hr"].isna().tolist() == (seconds < 10).tolist()
    assert recording.info["units"]["acc_x"] == "g/64"
    np.testing.assert_allclose(recording.info["beats_s"], [19.25, 20, 20.75, 39.2, 40])
    np.testing.assert_allclose(recording.info["intervals_s"], [np.nan, 0.75, 0.75, np.nan, 0.8])


@pytest.mark.parametrize(
    ("signals", "channels", "rate"),
    [(("eda",), ["eda"], 4), (("hr", "acc"), ["acc_x", "acc_y", "acc_z", "hr"], 32)],
)
def test_sensors_are_asked_for_by_name(load, signals, channels, rate):
    dataset = load(e4_folder(), signals)
    assert (list(table(dataset)), dataset.recordings[0].rate) == (channels, rate)


def test_a_model_gets_the_sensors_it_was_trained_on(load):
    trained = load(e4_folder(), ("hr", "eda", "acc")).recordings[0]
    (new,) = load({}, expected_channels=trained.channels).recordings
    assert new.fingerprint == trained.fingerprint
    for sensors in (("hr", "eda"), ("bvp",)):
        trained = load({}, sensors, rate=2).recordings[0]
        (new,) = load({}, expected_channels=trained.channels, default_rate=2).recordings
        assert new.fingerprint == trained.fingerprint


def test_a_sensor_that_was_asked_for_must_be_there_for_everyone(load):
    files = e4_folder() | e4_folder("ben")
    del files["ben/EDA.csv"]
    with pytest.raises(DataError, match="no channel 'eda' for subject ben"):
        load(files, ("hr", "eda"))
    with pytest.raises(DataError, match="no channel 'spo2'"):
        load(files, ("spo2",))
    assert "Channel eda is left out, since it is lacking for ben." in load(files, "all").notes


@pytest.mark.parametrize(
    "files",
    [
        {"p/H10_ACC.txt": axes(1000), "p/H10_GYRO.txt": axes(2, late_s=0.007)},
        {"p/a.csv": axes(1000, "[mg]"), "p/b.csv": axes(2, "(rad/s)", late_s=0.007)},
        {"p_acc.csv": axes(1000), "p_gyro.csv": axes(2)},
        {"acc/p.csv": axes(1000), "gyro/p.csv": axes(2)},
    ],
)
def test_the_axes_of_two_sensors_are_never_averaged(load, files):
    dataset = load(files)
    found = table(dataset)
    assert (dataset.subjects, found.shape) == (["p"], (100, 6))
    assert found["acc_x"].tolist() == list(range(1000, 1100))
    assert found["gyro_z"].tolist() == list(range(2, 102))


def test_two_devices_at_one_time_are_refused_until_their_places_are_named(load, tmp_path):
    files = {"p/a.csv": axes(1000), "p/b.csv": axes(2, late_s=0.007)}
    with pytest.raises(DataError, match="both give x, y, z"):
        load(files)
    for old, new in (("a", "wrist"), ("b", "ankle")):
        (tmp_path / f"p/{old}.csv").rename(tmp_path / f"p/{new}.csv")
    assert table(load({})).iloc[0][["wrist_x", "ankle_x"]].tolist() == [1000, 2]


def test_one_channel_has_one_unit(load):
    files = {"a.csv": axes(1, "(g)"), "b.csv": axes(2, "(g)"), "c.csv": axes(3000, "(mg)")}
    assert [r.signal[0, 0] for r in load(files).recordings] == [1, 2, 3]
    for name, unit in zip(files, ("°C", "°C", "°F"), strict=True):
        files[name] = f"time_s,temp ({unit})\n0,35\n1,36\n"
    with pytest.raises(DataError, match=r"c\.csv gives temp in degF"):
        load(files)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("joined", [False, True])
def test_what_is_too_fast_for_the_new_rate_is_filtered_out(load, seed, joined):
    rng = np.random.default_rng(seed)
    old, new = rng.choice([32, 50, 64]), rng.choice([2, 4, 5])
    seconds = np.arange(60 * old) / old
    slow, fast = np.sin(2 * np.pi * 0.2 * seconds), np.sin(2 * np.pi * 0.7 * new * seconds)
    files = {"p/ppg.csv": csv("time,ppg", stamps(seconds), slow + fast)}
    if joined:
        files["p/hr.csv"] = csv("time,hr", stamps(range(60)), [60] * 60)
    found = table(load(files, rate=new))["ppg"].to_numpy()
    expected = np.sin(2 * np.pi * 0.2 * np.arange(60 * new) / new)
    np.testing.assert_allclose(found[5 * new : -5 * new], expected[5 * new : -5 * new], atol=0.01)


def test_a_gap_in_one_sensor_stays_a_gap_and_labels_follow_the_clock(load):
    seconds = np.r_[0:20, 40:60]
    files = {
        "p/hr.csv": csv("time,hr", stamps(seconds), 60 + seconds),
        "p/eda.csv": csv("time,eda", stamps(np.arange(240) / 4), range(240)),
        "labels.csv": "subject,start,end,label\np,{},{},calm\n".format(*stamps([10, 30])),
    }
    dataset = load(files)
    assert np.flatnonzero(table(dataset)["hr"].isna()).tolist() == list(range(80, 160))
    assert np.flatnonzero(dataset.recordings[0].labels == "calm").tolist() == list(range(40, 120))


def test_a_sensor_that_runs_all_day_is_cut_to_the_sessions_of_the_others(load):
    minutes = np.arange(1440)
    seconds = np.r_[7200:7800, 36000:36600]
    files = {
        "p/hr.csv": csv("time,hr", stamps(minutes * 60), 50 + minutes / 10),
        "p/eda.csv": csv("time,eda", stamps(seconds), seconds),
    }
    dataset = load(files)
    assert [len(r) for r in dataset.recordings] == [600, 600]
    for eda, hr in (r.signal.T for r in dataset.recordings):
        np.testing.assert_allclose(hr, 50 + eda / 600)
    assert "Seconds of hr left out, for lack of other sensors: 85,200." in dataset.notes


def test_sensors_on_different_clocks_need_the_zone(load):
    files = {
        "p/hr.csv": csv("time,hr", stamps(np.arange(9) - 3600, "Z"), 60 + np.arange(9)),
        "p/eda.csv": csv("time,eda", stamps(range(9)), range(9)),
    }
    with pytest.raises(DataError, match=r"Set dataset\.timezone"):
        load(files)
    with pytest.raises(DataError, match="never run at the same time"):
        load(files, timezone="UTC")
    found = table(load(files, timezone="Europe/Berlin"))
    assert (found["hr"] - found["eda"]).tolist() == [60] * 9


def test_files_without_times_pair_up_by_name_and_must_be_equally_long(load):
    files = {
        f"{sensor}_exp{n}_user1.txt": f"{n} {value} 0\n" * 50
        for n in (1, 2)
        for sensor, value in (("acc", 7), ("gyro", 8))
    }
    dataset = load(files, (1, 2, 3), rate=50)
    assert dataset.subjects == ["user1"]
    assert [r.signal[0].tolist() for r in dataset.recordings] == [
        [n, 7, 0, n, 8, 0] for n in (1, 2)
    ]
    with pytest.raises(DataError, match=r"lasts 0\.5 s"):
        load({"gyro_exp1_user1.txt": "1 8 0\n" * 25}, (1, 2, 3), rate=50)


@pytest.mark.parametrize("kind", ["type", "What", "category"])
def test_a_long_table_equals_its_wide_form(kind):
    rng = np.random.default_rng(0)
    wide = pd.DataFrame({"subject": np.repeat(["a", "b"], 30), "time": stamps(range(60))})
    wide = wide.assign(HeartRate=rng.uniform(60, 90, 60), EDA=rng.random(60), steps=3, label="x")
    long = wide.melt(["subject", "time", "label"], var_name=kind).sample(frac=1, random_state=0)
    dataset = dataset_from_frame(long)
    assert dataset.fingerprint == dataset_from_frame(wide).fingerprint
    assert "Types of row not used: steps. See dataset.columns.signals." in dataset.notes
    steps = dataset_from_frame(long, columns={"signals": ["steps"]}).recordings[0]
    assert (steps.channels, steps.signal[:, 0].tolist()) == (("steps",), [3] * 30)
    with pytest.raises(DataError, match="no channel 'temp'"):
        dataset_from_frame(long, columns={"signals": ["hr", "temp"]})


def test_a_long_table_of_unknown_words_is_refused_until_its_column_is_named():
    frame = pd.DataFrame(
        {"time_s": range(20), "thing": ["foo", "bar"] * 10, "amount": [60, 3] * 10}
    )
    with pytest.raises(DataError, match=r"dataset\.columns\.type=2"):
        dataset_from_frame(frame)
    found = table(dataset_from_frame(frame, columns={"type": 2}))
    assert found.mean().to_dict() == {"bar": 3, "foo": 60}


def test_rows_of_axes_are_split_by_their_sensor_but_not_by_an_activity():
    frame = pd.DataFrame({"time_s": np.arange(8) // 2, "x": [1, 5] * 4, "y": 2, "z": 3})
    found = table(dataset_from_frame(frame.assign(sensor=["Accelerometer", "Gyroscope"] * 4)))
    assert (found["acc_x"].tolist(), found["gyro_x"].tolist()) == ([1] * 4, [5] * 4)
    activities = frame.assign(time_s=range(8), type=["walk"] * 4 + ["run"] * 4)
    assert list(table(dataset_from_frame(activities))) == ["x", "y", "z"]


def test_an_ecg_model_is_given_only_leads(load):
    files = {"a.csv": csv("time_ms,II,PPG,EEG", range(0, 40, 4), *[range(10)] * 3)}
    assert list(table(load(files, expected_channels=("i", "ii")))) == ["ii"]
    with pytest.raises(DataError, match="has no ECG, only ppg"):
        load({"a.csv": csv("time_ms,PPG", range(0, 40, 4), range(10))}, expected_channels=("ii",))


def test_real_noneeg_records_are_joined(data_dir):
    root = data_dir / "noneeg"
    dataset = Folder(path=str(root), columns={"signals": "all"}).load()
    assert len(dataset.subjects) == len(dataset.recordings) == len(list(root.glob("*_SpO2HR.hea")))
    found = dataset.recordings[0]
    assert found.channels == ("acc_x", "acc_y", "acc_z", "eda", "hr", "spo2", "temp")
    motion, pulse = (
        wfdb.rdrecord(str(root / f"{found.subject}_{name}")).p_signal
        for name in ("AccTempEDA", "SpO2HR")
    )
    np.testing.assert_array_equal(found.signal[: len(motion), [0, 1, 2, 6, 3]], motion)
    np.testing.assert_allclose(found.signal[::8, [5, 4]], pulse)


def test_a_real_e4_folder_is_joined(data_dir):
    folder = data_dir / "e4_stress" / "STRESS" / "S01"
    found = table(Folder(path=str(folder), columns={"signals": "all"}).load())
    for channel, first, step in (("eda", 0, 8), ("temp", 0, 8), ("hr", 320, 32)):
        expected = np.loadtxt(next(folder.glob(f"{channel.upper()}.csv*")), skiprows=2)
        np.testing.assert_allclose(found[channel][first::step][: len(expected)], expected)


def test_unstated_units_that_gravity_tells_apart_are_a_caveat_until_stated(load):
    def at_rest(gravity, unit=""):
        header = "time," + ",".join(f"acc_{axis} {unit}".strip() for axis in "xyz")
        return csv(header, stamps(np.arange(100) / 50), [0] * 100, [0] * 100, [gravity] * 100)

    assert not load({"ana/a.csv": at_rest(1), "ben/a.csv": at_rest(1.05)}).caveats
    (caveat,) = load({"ana/a.csv": at_rest(1), "ben/a.csv": at_rest(9.81)}).caveats
    assert "g for ana; m/s^2 for ben" in caveat
    stated = load({"ana/a.csv": at_rest(1, "(g)"), "ben/a.csv": at_rest(9.81, "(m/s^2)")})
    assert not stated.caveats
    assert stated.recordings[1].signal[0, 2] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("axes", [("x", "y", "z"), ("acc_x", "acc_y", "acc_z")])
@pytest.mark.parametrize(("header", "names"), [("Device", ["wrist", "ankle"]), ("tag_id", [7, 8])])
def test_rows_of_two_devices_are_not_one_signal(header, names, axes):
    frame = pd.DataFrame({"time": np.arange(200) / 100, header: names * 100})
    frame = frame.assign(**{axis: [1, 2] * 100 for axis in axes})
    with pytest.raises(DataError, match=r"dataset\.columns\.type=2"):
        dataset_from_frame(frame)
    found = table(dataset_from_frame(frame, columns={"type": 2})).mean()
    assert len(found) == 6
    assert found.filter(like=str(names[0])).tolist() == [1, 1, 1]
    assert len(table(dataset_from_frame(frame, columns={"type": False})).columns) == 3
