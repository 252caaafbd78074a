"""Devices with several sensors, stored strap data, and formats that are only named."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from runner.core.errors import DataError
from runner.datasets.folder import Folder
from tests.support import own_files as make
from tests.support.own_files import BPM, START, stamped, write, write_all


@pytest.fixture
def load(tmp_path):
    def load(name, content, **settings):
        return Folder(path=write(tmp_path / name, content), **settings).load()

    return load


def channels_of(dataset):
    (recording,) = dataset.recordings
    return dict(zip(recording.channels, recording.signal.T.tolist(), strict=True))


def test_actigraph_counts_are_named_by_the_mode_and_dated_by_the_stated_format(load):
    text = make.actigraph("5,6,7,1\n8,9,10,2\n", epoch="00:01:00", mode=13)
    dataset = load("a.csv", text)
    assert channels_of(dataset) == {"axis1": [5, 8], "axis2": [6, 9], "axis3": [7, 10]}
    (recording,) = dataset.recordings
    assert (recording.start, recording.rate) == (datetime(2024, 4, 3, 9, 30), 1 / 60)
    one_axis = make.actigraph("5,1\n8,2\n", "00:00:10", 1, "3/4/2024", "M/d/yyyy")
    dataset = load("a.csv", one_axis, columns={"signals": "all"})
    assert channels_of(dataset) == {"axis1": [5, 8], "steps": [1, 2]}
    assert dataset.recordings[0].start == datetime(2024, 3, 4, 9, 30)


@pytest.mark.parametrize("header", ["", "Accelerometer X,Accelerometer Y,Accelerometer Z\n"])
def test_actigraph_raw(load, header):
    dataset = load("a.csv", make.actigraph(header + "0.5,-1,2\n0.25,-2,3\n"))
    assert channels_of(dataset) == {"acc_x": [0.5, 0.25], "acc_y": [-1, -2], "acc_z": [2, 3]}
    assert (dataset.recordings[0].rate, dataset.recordings[0].info["units"]["acc_x"]) == (80, "g")


def test_actigraph_rows_with_their_own_times_keep_their_gaps(load):
    rows = "".join(f"03.04.2024 09:30:00.{ms:03},1,2,{ms}\n" for ms in (0, 100, 200, 500, 600))
    (recording,) = load("a.csv", make.actigraph("Timestamp,X,Y,Z\n" + rows)).recordings
    np.testing.assert_array_equal(recording.signal[:, 2], [0, 100, 200, np.nan, np.nan, 500, 600])
    assert recording.start == datetime(2024, 4, 3, 9, 30)


def test_actigraph_counts_with_dates_and_times_give_the_same_channels(load):
    rows = "03.04.2024,09:30:00,Wed,5,1\n03.04.2024,09:31:00,Wed,8,2\n"
    text = make.actigraph("Date,Time,Weekday,Axis1,Steps\n" + rows, epoch="00:01:00")
    assert channels_of(load("a.csv", text)) == {"axis1": [5, 8]}


def test_shimmers_of_different_names_give_the_same_channels(tmp_path):
    columns = {
        ("Accel_LN_Z", "m/(s^2)"): [9.5, 9.75, 9.25],
        ("GSR_Range", "no_units"): [1, 1, 2],
        ("GSR_Skin_Conductance", "uS"): [2, 3, 4],
        ("GSR_Skin_Resistance", "kOhms"): [500, 333, 250],
    }
    files = {f"{who}.csv": make.shimmer(columns, 128, f"Shimmer_{who}") for who in ("AB12", "CD34")}
    for recording in Folder(path=write_all(tmp_path, files)).load().recordings:
        assert (recording.channels, recording.rate, recording.start) == (
            ("acc_z", "eda"),
            128,
            START,
        )
        assert recording.signal.tolist() == [[9.5, 2], [9.75, 3], [9.25, 4]]
        assert recording.info["units"] == {"acc_z": "m/s^2", "eda": "uS"}


def test_opensignals_names_its_sensors_and_leaves_room_for_lost_samples(load):
    counter = [n for n in range(40) if n not in (15, 16)]
    text = make.opensignals({"EDA": counter, "ECGBIT": [512] * 38}, counter)
    dataset = load("a.txt", text)
    expected = [np.nan if n in (15, 16) else n for n in range(40)]
    np.testing.assert_array_equal(channels_of(dataset)["eda"], expected)
    (recording,) = dataset.recordings
    assert (recording.channels, recording.rate) == (("ecg", "eda"), 1000)
    assert recording.start == START + timedelta(seconds=0.25)
    assert "Samples lost on their way from the device: 2." in dataset.notes


def test_embraceplus_days_and_measures_make_one_person(tmp_path):
    files = {}
    for day in (13, 14):
        start = START.replace(day=day)
        folder = f"2024-03-{day}/A-3YK/digital_biomarkers/aggregated_per_minute"
        for measure, values in (("pulse_rate_bpm", BPM), ("eda_scl_usiemens", range(12))):
            files[f"{folder}/{measure}.csv"] = make.embraceplus(stamped(values, start, 60), measure)
        files[f"{folder}/steps.csv"] = make.embraceplus(stamped([7] * 12, start, 60), "step_counts")
    dataset = Folder(path=write_all(tmp_path, files)).load()
    assert dataset.subjects == ["7-1-1-A"]
    assert [r.signal.T.tolist() for r in dataset.recordings] == [[list(range(12)), BPM]] * 2
    steps = Folder(path=str(tmp_path), columns={"signals": "step_counts"}).load()
    assert steps.recordings[0].signal[:, 0].tolist() == [7] * 12


def test_google_fits_means_give_way_to_the_readings_themselves(tmp_path):
    fit = "ana/Takeout/Fit"
    files = {
        f"{fit}/Daily activity metrics/2024-03-13.csv": make.google_fit(
            stamped([99] * 4, step_s=900)
        ),
        f"{fit}/Activities/run.tcx": make.tcx(stamped()),
    }
    dataset = Folder(path=write_all(tmp_path, files)).load()
    assert channels_of(dataset) == {"hr": BPM}
    assert any("dataset.pattern=*.csv" in note for note in dataset.notes)
    assert channels_of(Folder(path=str(tmp_path), pattern="*.csv").load()) == {"hr": [99] * 4}


def test_the_other_tables_of_an_export_are_not_taken_for_heart_rate(tmp_path):
    files = {
        "ana/raw_hr_hr.csv": make.withings(stamped()),
        "ana/raw_tracker_steps.csv": make.withings(stamped([3] * 12)),
        "ana/bp.csv": make.heart_rates([200] * 12),
        "ben/com.samsung.shealth.tracker.heart_rate.2024.csv": make.samsung(stamped()),
        "ben/com.samsung.shealth.exercise.2024.csv": "com.samsung.shealth.exercise,1,2\nhr\n200\n",
    }
    dataset = Folder(path=write_all(tmp_path, files)).load()
    assert [(r.subject, r.signal[:, 0].tolist()) for r in dataset.recordings] == [
        ("ana", BPM),
        ("ben", BPM),
    ]


def test_bytes_after_a_fit_file_are_counted_and_chained_files_are_read(load):
    rows = stamped()
    dataset = load("a.fit", make.fit_activity(rows[:5]) + make.fit_activity(rows[5:]) + b"\xff" * 7)
    assert channels_of(dataset) == {"hr": BPM}
    assert dataset.notes == ("Bytes ignored after the end of a FIT file: 7.",)


@pytest.mark.parametrize("value", [0, 255])
def test_a_fit_file_without_a_strap_has_no_heart_rate(load, value):
    with pytest.raises(DataError, match=r"a\.fit has no heart rate"):
        load("a.fit", make.fit_activity(stamped([value] * 5)))


def test_a_straps_stored_beats_fill_the_seconds_that_the_watch_missed(load):
    """The strap's clock is at 4000 ticks, so its 12-bit stamps roll over at once."""
    first = make.fit_seconds(START)
    anchor = make.fit_message(132, (253, "I", first + 2), (0, "H", 0), (9, "I", 4000), (6, "B", 70))
    low_bits = [(4000 + 1024 * beat) % 4096 for beat in range(1, 9)]
    packed = sum(bits << 12 * i for i, bits in enumerate(low_bits)).to_bytes(12, "little")
    stored = make.fit_message(132, (6, "8B", list(range(71, 79))), (10, "12s", packed))
    watch = make.fit_activity(stamped([60, 61, 62, 255, 255]))
    dataset = load("swim.fit", watch + make.fit_file([anchor, stored]))
    assert channels_of(dataset) == {"hr": [60, 61, 62, *range(71, 79)]}


def test_a_format_that_is_not_read_is_named_with_what_to_do(load, tmp_path):
    with pytest.raises(DataError, match=r"not read: HDF5.*as CSV"):
        load("study/p02.h5", b"\x89HDF\0")
    write(tmp_path / "study" / "p01.csv", make.heart_rates())
    notes = " ".join(Folder(path=str(tmp_path / "study")).load().notes)
    assert "as CSV or Parquet" in notes
    assert "No signal is read from: p02." in notes


SAMPLES = {
    "ACC.csv": make.e4([[1, 2, 64], [3, -4, 60]] * 8, 32),
    "IBI.csv": make.e4_beats(np.arange(2, 14) * 0.75, [0.75] * 12),
    "counts.csv": make.actigraph("5,6,7,1\n8,9,10,2\n" * 5, "00:01:00", 13),
    "raw.csv": make.actigraph("0.5,-1.25,2\n0.25,-2,3\n" * 8),
    "shimmer.csv": make.shimmer({("Gyro_Z", "deg/s"): [9.5, 9.75, 9.25] * 4}, 50),
    "opensignals.txt": make.opensignals({"EDA": range(20)}, range(20)),
    "beats.hrm": make.hrm([800, 810, 790, 850] * 5, 238),
    "beats.txt": "800\n812\n790\n845\n" * 5,
    "beats.csv": make.csv("time,rr", [t for t, _ in stamped()] * 2, [490, 510] * 12),
    "long.csv": make.csv("time,type,value", np.arange(24) // 2, ["hr", "eda"] * 12, BPM * 2),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_data_or_a_clear_error_but_never_a_crash(load, name):
    data, rng = SAMPLES[name].encode(), np.random.default_rng(0)
    assert load(name, data).recordings
    for attempt in range(30):
        damaged = bytearray(data[: rng.integers(len(data))] if attempt % 3 == 0 else data)
        for at in rng.integers(len(damaged), size=2) if attempt % 3 else ():
            damaged[at] = rng.choice([*b'0123456789,;.-e" \n', rng.integers(256)])
        try:
            assert load(name, bytes(damaged)).recordings
        except DataError as error:
            assert name in str(error) or "no recordings" in str(error)
