"""Non-wear and flat or saturated signal: the rules, and what runs and models do about them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.evaluation.splits import SubjectKFold
from runner.experiment.experiment import Experiment
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.classes import Classes
from runner.features.plain import Plain
from runner.inference.model import Model
from runner.inference.screened import predict_screened
from runner.models.adapter import OnFeatures
from runner.reporting.inspection import describe
from runner.signal.auto_windows import AutoWindows
from runner.signal.normalization import Normalization
from runner.signal.quality import Quality, unusable_windows
from runner.signal.windowing import Sliding
from runner.utilities.arrays import true_runs
from tests.support.builders import recording


def spans(mask):
    return list(zip(*true_runs(mask), strict=True))


def counts_off(*parts):
    """Parts are minutes of activity (positive) and of zeros (negative)."""
    values = np.concatenate([100.0 + np.arange(n) if n > 0 else np.zeros(-n) for n in parts])
    return spans(Quality.of(recording(values, rate=1 / 60, channels=["counts"])).non_wear)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ((10, -90, 10), [(10, 100)]),
        ((10, -89, 10), []),
        ((10, -44, 2, -44, 10), [(10, 100)]),
        ((10, -60, 3, -60, 10), []),
        ((10, -29, 1, -80, 10), []),
        ((-200,), [(0, 200)]),
    ],
)
def test_counts_follow_the_rule_of_choi(parts, expected):
    assert counts_off(*parts) == expected


def test_a_device_that_repeats_a_small_count_is_off():
    values = np.r_[np.arange(100, 120), np.full(70, 3), np.full(70, 5), np.arange(100, 120)]
    found = Quality.of(recording(values, rate=1 / 60, channels=["activity"]))
    assert spans(found.non_wear) == [(20, 160)]


@pytest.mark.parametrize("gravity", [1, 9.81, 1000])
def test_an_accelerometer_is_off_after_a_still_hour_but_not_in_sleep(gravity):
    rng = np.random.default_rng(0)
    vectors = rng.normal(0, 0.002, (5 * 3600, 3)) + np.array([0, 0.6, 0.8])
    vectors[:3600] += rng.normal(0, 0.3, (3600, 3))
    vectors[10800::2400] += 0.3  # a sleeper moves now and then
    assert spans(Quality.of(recording(gravity * vectors)).non_wear) == [(3600, 10800)]


def pulses(seed=0, gain=1.0):
    """A minute at 20 Hz: flat from 10 to 20 s, and saturated from 40 to 50 s."""
    wave = gain * np.sin(np.arange(1200) * 0.37) + np.random.default_rng(seed).normal(0, 0.1, 1200)
    wave[200:400] = 0.2
    wave[800:1000] = (30 * wave[800:1000]).clip(-5, 5)
    return wave


def test_flat_and_saturated_stretches_count_only_if_no_channel_is_sound():
    alone = recording(pulses(), rate=20, channels=["ppg"])
    samples = Sliding(size="5s", stride="5s").cut([alone])[0]
    expected = [""] * 2 + ["flat_signal"] * 2 + [""] * 4 + ["saturated_signal"] * 2 + [""] * 2
    assert list(unusable_windows(samples)) == expected
    assert list(unusable_windows(samples, each_alone=True)[:8]) == expected[:8]
    both = recording(np.c_[pulses(), np.sin(np.arange(1200))], rate=20, channels=["ppg", "eeg"])
    assert not any(mask.any() for mask in Quality.of(both).unusable().values())
    lines = [" ".join(line.split()) for line in describe(Dataset("d", (both,))).splitlines()]
    assert "ppg is flat 1 10 s 16.7% 1" in lines and "ppg is saturated 1 10 s 16.7% 1" in lines


def test_steady_oxygen_and_weak_or_rectified_emg_are_sound():
    rng = np.random.default_rng(0)
    for name, values in [
        ("spo2", np.full(4000, 97.0)),
        ("emg", rng.integers(-1, 2, 4000)),
        ("emg", rng.normal(size=4000).clip(0)),
    ]:
        found = Quality.of(recording(values, rate=20, channels=[name]))
        assert not any(mask.any() for mask in found.unusable().values())


@pytest.fixture(scope="module")
def study():
    people = [
        recording(pulses(n, 1 + n % 2), "AB"[n % 2] * 1200, f"s{n}", rate=20, channels=["ppg"])
        for n in range(4)
    ]
    return Dataset("study", tuple(people), ("A", "B"))


def prepared(dataset, windowing):
    estimator = OnFeatures(LogisticRegression())
    pipeline = Pipeline(windowing, Normalization(), Plain(context=()), estimator)
    return Experiment.prepare(dataset, pipeline, SubjectKFold(n_folds=2, copies="warn"))


def test_auto_leaves_unusable_windows_out_and_other_runs_warn(study):
    auto = prepared(study, AutoWindows(size="5s", stride="5s"))
    assert len(auto.samples) == 32 and 10 not in auto.samples.column("start_s")
    assert any("16 of 48 windows" in note and "left out" in note for note in auto.notes)
    released = prepared(study, Sliding(size="5s", stride="5s"))
    assert len(released.samples) == 48
    assert any("windowing.screen=true" in warning for warning in released.dataset.caveats)
    assert len(prepared(study, AutoWindows(size="5s", stride="5s", screen=False)).samples) == 48


def test_a_lost_subject_is_named_and_wholly_flat_data_is_refused(study):
    flat = replace(study.recordings[0], subject="off", name="off", signal=np.zeros(1200))
    run = prepared(replace(study, recordings=(*study.recordings, flat)), AutoWindows(size="5s"))
    assert any("left of subject off" in warning for warning in run.dataset.caveats)
    with pytest.raises(DataError, match=r"No window holds a usable signal.*screen=false"):
        prepared(replace(study, recordings=(flat,)), AutoWindows(size="5s"))


def test_predict_flags_unusable_windows_and_gives_them_no_say(study):
    run = prepared(study, Sliding(size="5s", stride="5s", screen=True))
    pipeline = replace(run.pipeline, estimator=run.pipeline.estimator.fit(run.samples))
    table = Model(pipeline, study.classes, ("ppg",), 20.0, "study", True).predict(study)
    assert table.groupby("flag").size().to_dict() == {
        "": 32,
        "flat_signal": 8,
        "saturated_signal": 8,
    }
    assert set(table.loc[table["flag"] == "flat_signal", "start_s"]) == {10, 15}

    def rows_seen(samples):
        return pd.DataFrame({"seen": [len(samples)] * len(samples)})

    samples = pipeline.samples(study)[0]
    output = predict_screened(pipeline, samples, rows_seen)[1]
    assert set(output.loc[output["flag"] == "", "seen"]) == {32}
    per_subject = replace(pipeline, target=Classes(per="subject"))
    assert list(predict_screened(per_subject, samples, rows_seen)[1]["seen"]) == [32] * 32
