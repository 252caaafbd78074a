"""The kind of a channel: from its name, as stated, and all the way to a saved model."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.channels import kind_of, kinds_of
from runner.core.errors import ConfigError, DataError
from runner.core.recording import Recording, stated_units
from runner.core.sensors import KINDS, SENSORS
from runner.datasets.table import Table, dataset_from_frame
from runner.features.by_channel import ByChannel
from runner.inference.model_input import conformed
from runner.models.ecg.leads import ecg_leads
from runner.reporting.inspection import describe
from runner.signal.filter_steps import RemoveGravity
from runner.signal.preprocessing import Channels, Magnitude
from tests.support.misnamed import SETTINGS, signals

RELEASED = Path(__file__).parents[1] / "released"
NAMES = {
    "acc": "x thigh_x chest_z leg_y AccX ecg_acc_x gravity.x",
    "gyro": "gx rotation_x angular_velocity_x gyro_roll",
    "mag": "mag_x mx magnetic_field_y",
    "orientation": "orientation_x quaternion_z quat_w q_x qx euler_y rotation_vector_x yaw",
    "position": "position_x pos_z location_y",
    "hr": "hr pulse pulse_rate ppg_hr ppg_bpm ppg_pulse_rate ecg_heart_rate",
    "ppg": "ppg_pulse bvp Pleth blood_volume_pulse pulse_wave ppg_green",
    "ecg": "ecg ii V1 MLII lead_2 ecg_x",
    "eeg": "eeg EEG.AF3",
    "emg": "emg3 EMG_chin",
    "resp": "resp airflow",
    "rr": "rr ibi ecg_rr",
    "other": "ch1 d1 f3 velocity_x force_z resp_rate ppg_quality ecg_quality",
}


def recording(*channels, **more):
    values = 5 + np.random.default_rng(0).normal(size=(400, len(channels)))
    return Recording("a", "a", values, 20, channels, **more)


def frame(*columns):
    values = np.random.default_rng(0).normal(size=(20, len(columns)))
    return pd.DataFrame(values, columns=list(columns)).assign(seconds=np.arange(20) / 10)


@pytest.mark.parametrize("kind", NAMES)
def test_a_name_tells_its_kind(kind):
    names = NAMES[kind].split()
    assert {name: kind_of(name) for name in names} == dict.fromkeys(names, kind)


def test_the_readers_usual_names_have_their_sensors_kind():
    assert {sensor.kind for sensor in SENSORS} == set(KINDS)
    usual = {name: sensor.kind for sensor in SENSORS for name in sensor.usual.split()}
    assert len(usual) > 20 and {name: kind_of(name) for name in usual} == usual


def test_an_ambiguous_name_counts_only_beside_a_clear_one():
    assert kinds_of(["f1", "f2", "f3", "d1"]) == ("other",) * 4
    assert kinds_of(["Fp1", "F3", "C3-A2", "hr"]) == ("eeg", "eeg", "eeg", "hr")
    assert kinds_of(["ii", "vx"]) == ("ecg", "ecg")
    kept = Channels(keep="f3").apply(recording("Fp1", "F3"))
    assert kept.channel_kinds == {"F3": "eeg"}


def test_kinds_are_stated_by_header_channel_or_sensor():
    table = frame("Sensor A", "imu_x", "imu_y", "imu_z", "ch1", "ch2", "ch3")
    kinds = {"ch2": "ecg", "ch": "emg", "imu": "gyro", "Sensor A": "EDA"}
    (found,) = dataset_from_frame(table, kinds=kinds, units={"imu": "rad/s"}).recordings
    axes = ("imu_x", "imu_y", "imu_z")
    expected = {"sensor_a": "eda", "ch1": "emg", "ch2": "ecg", "ch3": "emg"}
    assert found.channel_kinds == expected | dict.fromkeys(axes, "gyro")
    assert stated_units([found]) == dict.fromkeys(axes, "rad/s")


def test_an_unknown_channel_or_kind_is_refused():
    with pytest.raises(ConfigError, match=r"dataset.kinds gives 'a' the kind 'skin'.*eda"):
        Table(path="not read yet", kinds={"a": "skin"})
    with pytest.raises(DataError, match=r"dataset.kinds names 'wrst'.*Did you mean 'wrist'"):
        dataset_from_frame(frame("wrist"), kinds={"wrst": "eda"})
    with pytest.raises(ConfigError, match="kinds should map channels"):
        signals(kinds=["eda"])
    with pytest.raises(DataError, match="unknown kind 'skin'"):
        recording("a", kinds={"a": "skin"})


def test_inspect_shows_kinds_before_units():
    dataset = dataset_from_frame(frame("a", "b"), kinds={"a": "eda"}, units={"a": "uS"})
    rows = [line.split() for line in describe(dataset).splitlines()]
    at = rows.index(["Channel", "Kind", "Unit", "Min", "Mean", "Max", "Missing"])
    assert [row[:3] for row in rows[at + 1 : at + 3]] == [["a", "eda", "uS"], ["b", "other", "-"]]


def test_a_stated_kind_gives_the_features_of_a_channel_so_named():
    stated = recording("x", "y", "z", "a", kinds={**dict.fromkeys("xyz", "gyro"), "a": "hr"})
    windows = stated.signal.reshape(4, 100, 4)
    found = ByChannel().describe_windows(windows, stated.channels_with_kinds, 20)
    named = ByChannel().describe_windows(windows, ("gyro_x", "gyro_y", "gyro_z", "hr"), 20)
    np.testing.assert_array_equal(list(found.values()), list(named.values()))
    assert "gyro_x:mean" in found and "gyro_x:tilt" not in found


def test_preprocessing_follows_kinds_and_hands_them_on():
    axes = ("imu_x", "imu_y", "imu_z")
    kinds = {**dict.fromkeys(axes, "gyro"), "a": "acc"}
    given = recording(*axes, "a", kinds=kinds, info={"units": dict.fromkeys(axes, "rad/s")})
    result = Channels(keep=("gyro", "acc")).apply(RemoveGravity().apply(Magnitude().apply(given)))
    assert result.channels == (*axes, "imu_magnitude", "a")
    np.testing.assert_array_equal(result.signal[:, :3], given.signal[:, :3])
    assert abs(result.signal[:, 4].mean()) < 0.1
    assert stated_units([result])["imu_magnitude"] == "rad/s"


def test_a_stated_kind_decides_what_is_an_ecg_lead():
    assert ecg_leads(recording("chest", "pulse", kinds={"pulse": "ecg"})).channels == ("pulse",)
    assert ecg_leads(recording("i", "ii", kinds={"i": "resp"})).channels == ("ii",)
    with pytest.raises(DataError, match="No channel of 'a' is an ECG"):
        ecg_leads(recording("ch1", kinds={"ch1": "ppg"}))


def test_an_ecg_model_keeps_the_leads_that_were_stated_in_training():
    model = runner.load_model(RELEASED / "format_2" / "ecg_multi_hmm" / "model")
    model = replace(model, channels=("ch1", "ch2"), kinds={"ch1": "ecg", "ch2": "other"})
    assert ecg_leads(conformed(model, recording("ch2", "ch1"))).channels == ("ch1",)


def test_only_a_changed_kind_changes_a_digest():
    released = (RELEASED / "mistaken_kinds" / "fingerprint.txt").read_text().strip()
    assert signals().fingerprint == released
    assert signals(kinds={"ecg": "ecg"}, units={"ecg": "uV"}).fingerprint == released
    assert signals(kinds={"ecg": "emg"}).fingerprint != released


def test_a_changed_kind_is_computed_anew_despite_the_cache(workspace):
    def predictions(channel, **stated):
        data = signals([channel], **stated)
        run = runner.run(SETTINGS, dataset=data, cache_dir=workspace / "cache")
        return run.predictions["p_move"].to_numpy()

    plain, stated = predictions("a"), predictions("a", kinds={"a": "eda"})
    assert not np.allclose(plain, stated)
    np.testing.assert_allclose(stated, predictions("eda"))


def test_a_saved_model_applies_its_kinds_and_units_to_new_data(workspace, caplog):
    (first, *_) = (data := signals(["a", "b"])).recordings
    table = pd.concat(
        pd.DataFrame(r.signal, columns=["a", "b"]).assign(subject=r.subject, label=r.labels)
        for r in data.recordings
    )
    table.to_csv(workspace / "data.csv", index=False)
    reading = ["dataset=table", f"dataset.path={workspace / 'data.csv'}", "dataset.rate=20"]
    stated = ["dataset.kinds={a:eda}", "dataset.units.a=mV"]
    keep = ["preprocessing=channels", "preprocessing.keep=eda"]
    model = runner.load_model(runner.run(reading, stated, keep, SETTINGS, save_model=True))
    assert model.kinds == {"a": "eda"} and not model.changed

    named = runner.run(SETTINGS, keep, dataset=signals(["eda", "b"]), save_model=True)
    values = first.signal[:, 0]
    expected = runner.load_model(named).predict(values, rate=20)["p_move"]
    np.testing.assert_allclose(model.predict(values, rate=20)["p_move"], expected, atol=1e-4)
    with caplog.at_level(logging.WARNING, "runner"):
        found = model.predict(1000 * values, rate=20, units={"a": "µV"}, kinds={"a": "hr"})
    np.testing.assert_allclose(found["p_move"], expected, atol=1e-4)
    assert "a is stated to be of kind hr, but is treated as eda" in caplog.text


def test_a_released_model_keeps_the_kinds_that_it_was_trained_with(tmp_path):
    model = runner.load_model(RELEASED / "mistaken_kinds" / "model")
    model.save(tmp_path / "again")
    expected = pd.read_csv(RELEASED / "mistaken_kinds" / "expected.csv")
    for own in (model, runner.load_model(tmp_path / "again")):
        assert (own.kinds["orientation_x"], own.kinds["ppg_pulse"]) == ("acc", "hr")
        assert not own.changed
        found = own.predict(signals(seed=1))
        np.testing.assert_allclose(found["p_move"], expected["p_move"], atol=1e-4)
