from collections import Counter

import numpy as np
import pandas as pd
import pytest

from runner.config.composer import Composer
from runner.config.loaders import build_loader
from runner.core.errors import ConfigError, DataError
from runner.datasets.chest_accelerometer import ChestAccelerometer
from runner.datasets.huynh import Huynh
from runner.datasets.simulated_routine import SimulatedRoutine
from runner.features.routine import Routine
from runner.signal.windowing import RoutineFrames


def extrasensory(path, *more):
    config = Composer().compose(["dataset=extrasensory", f"dataset.path={path}", *more])
    return build_loader(config["dataset"], "dataset")


def test_extrasensory_mapping_gaps_and_local_days(tmp_path):
    loader = extrasensory(tmp_path)
    names = ["SLEEPING", "SITTING", *(name for names in loader.classes.values() for name in names)]
    rows = [
        ["TALKING", "IN_A_CAR"],
        ["IN_A_CAR", "FIX_walking"],
        ["SITTING"],
        ["SLEEPING"],
        [],
        ["IN_CLASS"],
    ]
    table = pd.DataFrame({f"label:{n}": [1 if n in row else np.nan for row in rows] for n in names})
    midnight = pd.Timestamp("2015-10-02", tz="America/Los_Angeles").timestamp()
    table["timestamp"] = midnight + np.array([-60, 0, 300, 400, 500, 601])
    table[["raw_acc:a", "audio_naive:b", "location:c", "label_source"]] = 1.0
    table.to_csv(tmp_path / "ABCDEFGH-1.features_labels.csv.gz", index=False)
    dataset = loader.load()
    samples, _ = RoutineFrames().cut(dataset.recordings)
    assert [list(r.labels) for r in dataset.recordings] == [
        ["social", "transportation", "basics"],
        ["listening"],
    ]
    assert dataset.recordings[0].channels == ("raw_acc:a", "audio_naive:b")
    assert samples.column("day").tolist() == ["2015-10-01", *["2015-10-02"] * 3]
    assert dataset.notes[0].startswith("2 of 6 rows")
    with pytest.raises(ConfigError, match="give the class away"):
        extrasensory(tmp_path, "dataset.sensors=[label_source]")


def test_real_extrasensory_has_the_expected_counts(data_dir):
    dataset = extrasensory(data_dir / "extrasensory").load()
    samples, _ = RoutineFrames().cut(dataset.recordings)
    expected = {
        "basics": 25351,
        "social": 8064,
        "physical": 4237,
        "listening": 3649,
        "transportation": 2264,
    }
    assert Counter(samples.labels) == expected
    assert (len(samples.sequences()), len(dataset.recordings[0].channels)) == (539, 52)


def test_huynh_frames_come_from_the_stamps_and_a_day_is_a_file(tmp_path):
    stamps = pd.Timestamp("2008-01-01 23:58").timestamp() + np.arange(0, 240, 0.5)
    rows = np.column_stack([np.random.default_rng(0).normal(size=(480, 12)), stamps])
    np.savetxt(tmp_path / "day1-data.txt", rows, delimiter=" \t ", fmt="%.4f")
    (tmp_path / "day1-routines.txt").write_text("0\n" * 120 + "4\n" * 240 + "1\n" * 120)
    samples, _ = RoutineFrames().cut(Huynh(path=str(tmp_path)).load().recordings)
    features, _ = Routine(time_of_day=True).extract(samples)
    assert samples.labels.tolist() == ["", "work", "work", "dinner"]
    assert set(samples.column("day")) == {"day1"} and features.shape == (4, 37)
    np.testing.assert_allclose(features[:, -1] * 60, [1438, 1439, 0, 1])
    (tmp_path / "day1-routines.txt").write_text("4\n" * 7)
    with pytest.raises(DataError, match="7 routines"):
        Huynh(path=str(tmp_path)).load()


def test_chest_files_of_one_session_are_one_subject(tmp_path):
    for number in (1, 2, 10):
        (tmp_path / f"{number}.csv").write_text("99999,1,2,3,1\n1e+05,4,5,6,7\n1e+05,7,8,9,0\n")
    dataset = ChestAccelerometer(path=str(tmp_path)).load()
    assert dataset.subjects == ["1", "2+10"]
    assert dataset.recordings[0].signal.tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    assert list(dataset.recordings[0].labels.dropna()) == ["computer", "standing_and_talking"]


def test_simulated_days_have_gaps_and_some_lack_a_class():
    days = SimulatedRoutine(n_subjects=1, n_days=2, hours_per_day=8).load().recordings
    assert [len(set(day.labels.unique())) for day in days] == [5, 4]
    assert all(np.isnan(day.signal).any() and day.signal.shape[1] == 13 for day in days)
