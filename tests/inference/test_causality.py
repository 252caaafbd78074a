"""In every pipeline that claims to be causal, later samples never change an earlier prediction."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.dataset import Dataset
from runner.core.recording import BEATS, Recording
from runner.datasets.folder import Folder
from runner.datasets.table import dataset_from_frame
from runner.experiment.loading import load_dataset
from runner.experiment.pipeline import Pipeline
from runner.inference.causality_trials import reading_of_the_future
from runner.inference.model import Model
from runner.models.adapter import OnFeatures
from runner.models.base import Classifier
from runner.models.lda import Lda
from runner.signal.gaps import hold_over_gaps
from runner.signal.resampling import resample
from runner.storage.model_folder import read_model, write_model
from runner.testing import check_causality, check_estimator
from tests.support.builders import recording
from tests.support.commands import QUICK
from tests.support.objects import plan_of, saved

pytestmark = pytest.mark.usefixtures("workspace")
RATE = 10
SLIDING = ["windowing=sliding", "windowing.size=20", "windowing.stride=10"]
BY_CHANNEL = [*SLIDING, "features=by_channel", "normalization=feature"]


def people():
    """Classes that overlap, so that no probability is too near to 0 or 1 to move."""
    random, labels = np.random.default_rng(0), np.repeat(["rest", "walk"] * 2, 100)
    signals = random.normal(0.2 * (labels == "walk")[:, None], size=(3, len(labels), 2))
    recordings = [
        Recording(f"p{n}", f"p{n}", signal, RATE, ("emg", "temp"), pd.Categorical(labels))
        for n, signal in enumerate(signals)
    ]
    return Dataset("people", recordings)


@dataclass(eq=False, repr=False)
class Live(Classifier):
    needs: ClassVar[frozenset[str]] = frozenset({"features", "sequences"})

    def fit(self, samples):
        self.model_ = OnFeatures(Lda()).fit(samples)
        self.classes_ = self.model_.classes_
        return self

    def predict_proba(self, samples):
        return self.model_.predict_proba(samples)

    @property
    def runs_live(self):
        return True


@dataclass(eq=False, repr=False)
class Peeking(Live):
    def predict_proba(self, samples):
        proba = super().predict_proba(samples)
        return (proba + np.r_[proba[1:], proba[-1:]]) / 2


AUTO = ["experiment=auto", "auto.causal=true"]
CLAIMS = {
    "auto": (AUTO, {}),
    "auto, sliding": ([*AUTO, *SLIDING], {}),
    "frames": (
        ["windowing=routine_frames", "windowing.frame_s=2", "features=routine"],
        {"model": Live(), "normalization": "feature"},
    ),
    "preprocessing": (
        [
            *(*BY_CHANNEL, "preprocessing=[lowpass,resample]", "preprocessing.lowpass.high_hz=2"),
            *("preprocessing.lowpass.causal=true", "preprocessing.resample.rate=8"),
            "preprocessing.resample.causal=true",
        ],
        {"model": Live()},
    ),
    "online decoder": (
        [*BY_CHANNEL, "model=lda", "decoder=hmm_online", "decoder.lag=0", "windowing.causal=true"],
        {},
    ),
}


@pytest.mark.parametrize("claim", CLAIMS)
def test_later_samples_change_no_earlier_prediction(claim):
    overrides, settings = CLAIMS[claim]
    assert plan_of(*overrides, **settings).pipeline.is_causal
    check_causality(overrides, dataset=people(), **settings)


def test_a_plug_in_with_a_false_claim_fails_its_contract():
    with pytest.raises(AssertionError, match="reads the future"):
        check_estimator(Peeking(), BY_CHANNEL, dataset=people())


def test_the_check_finds_each_way_of_reading_ahead(workspace, monkeypatch):
    model = saved(workspace, *BY_CHANNEL, dataset=people(), model=Live())

    def fault(model):
        return reading_of_the_future(model, people().recordings[0], 2.0)

    interpolating = replace(model, pipeline=replace(model.pipeline))
    vars(interpolating.pipeline)["windowing"] = replace(model.pipeline.windowing, causal=False)
    assert "model's rate, with a gap" in fault(interpolating)
    monkeypatch.setattr(Model, "reading_defaults", lambda *_: {"default_rate": RATE})
    assert "a table with uneven times" in fault(model)
    monkeypatch.setattr(Pipeline, "is_causal", False)
    assert "a recording at a higher rate" in fault(model)


def test_a_model_that_was_saved_with_interpolating_windows_holds_values_instead(workspace):
    model = saved(workspace, *BY_CHANNEL, dataset=people(), model=Live())
    parts, facts = read_model(workspace, [__name__])
    del vars(parts["windowing"])["causal"]
    write_model(workspace, parts, facts)
    loaded = Model.load(workspace, [__name__])
    assert loaded.pipeline.windowing.causal and not loaded.changed
    assert loaded.predict(people()).equals(model.predict(people()))


def test_a_causal_model_warns_of_slower_files_although_they_are_on_its_grid(workspace, caplog):
    model = saved(workspace, *BY_CHANNEL, dataset=people(), model=Live())
    model.predict(pd.DataFrame({"time_s": np.arange(40) / 2, "emg": 0.0, "temp": 0.0}))
    assert "has only 2 Hz" in caplog.text


def test_gaps_are_filled_as_pandas_fills_forward():
    random = np.random.default_rng(0)
    signal = np.where(random.random((300, 2)) < 0.6, np.nan, random.normal(size=(300, 2)))
    held, count = hold_over_gaps(recording(signal, channels=("a", "b")), 3)
    expected = pd.DataFrame(signal).ffill(limit=3).to_numpy()
    np.testing.assert_array_equal(held.signal, expected)
    assert count == np.isnan(signal).sum() - np.isnan(expected).sum()


def test_faster_data_is_averaged_and_slower_data_is_held():
    ramp = recording(np.arange(12.0), rate=3)
    assert resample(ramp, 1, causal=True).signal[:, 0].tolist() == [0.5, 3, 6, 9]
    assert resample(ramp, 9, causal=True).signal[:, 0].tolist() == np.arange(12).repeat(3).tolist()


@pytest.mark.parametrize("rate", [1, 50, 360])
def test_evenly_timed_rows_are_read_alike_whether_causal_or_not(rate):
    table = pd.DataFrame({"time_ms": (np.arange(900) * 1000 / rate).round(), "emg": range(900)})
    table = table.assign(label=np.repeat(["a", "b", "a"], 300))
    table = table.drop(range(400, 410)) if rate < 360 else table
    fingerprints = {dataset_from_frame(table, causal=c).fingerprint for c in (False, True)}
    assert len(fingerprints) == 1


def test_training_files_are_joined_from_the_past_alone():
    def joined(offset, *overrides):
        for channel, rate in {"emg": 32, "temp": 1}.items():
            seconds = np.arange(60 * rate) / rate
            table = pd.DataFrame({"time_s": seconds, channel: seconds + offset * (seconds >= 30)})
            Path("data/s01").mkdir(parents=True, exist_ok=True)
            table.to_csv(f"data/s01/{channel}.csv", index=False)
        reading = ["dataset.path=data", "dataset.rate=4", "dataset.columns.signals=all"]
        loader = plan_of("experiment=auto", "dataset=folder", *reading, *overrides).loader
        (one,) = load_dataset(loader).recordings
        return one.with_channels(["emg", "temp"]).signal[: 30 * 4]

    assert not np.allclose(joined(0), joined(100))
    before = joined(0, "auto.causal=true")
    np.testing.assert_array_equal(before, joined(100, "auto.causal=true"))
    seconds = np.arange(120) / 4
    np.testing.assert_allclose(before[:, 0], seconds, atol=0.05)
    np.testing.assert_array_equal(before[4:, 1], np.floor(seconds[4:]))


@pytest.mark.parametrize("n_kept", [40, 41, 57])
def test_heart_rate_and_beats_come_from_intervals_that_have_ended(n_kept):
    lengths = np.random.default_rng(0).normal(900, 80, 100).round()
    cut_s = lengths[:n_kept].sum() / 1000

    def read(intervals, causal):
        pd.DataFrame({"rr": intervals}).to_csv("rr.csv", index=False)
        (one,) = Folder(path="rr.csv", causal=causal).load().recordings
        left_s, beats = cut_s + 0.39 - one.info.get("first_sample_s", 0), one.info[BEATS]
        return np.r_[one.signal[: int(left_s), 0], beats[beats < left_s]]

    faster = np.r_[lengths[:n_kept], [400] * 60]
    np.testing.assert_array_equal(read(lengths, True), read(faster, True))
    assert np.median(read(lengths, True)[:30]) == pytest.approx(60 / 0.9, rel=0.05)


def test_a_causal_run_on_files_can_be_compared_with_another_run():
    random = np.random.default_rng(0)
    pd.concat(
        pd.DataFrame(
            {"time_s": (np.arange(len(r)) + random.uniform(-0.3, 0.3, len(r))) / RATE}
        ).assign(subject=r.subject, emg=r.signal[:, 0], label=r.labels)
        for r in people().recordings
    ).to_csv("t.csv", index=False)
    words = [*BY_CHANNEL, "dataset=table", "dataset.path=t.csv", *QUICK[:2]]
    runs = runner.run(words, model="lda"), runner.run(words, model=Live())
    assert runs[0].record.data_fingerprint != runs[1].record.data_fingerprint
    assert runner.compare(*runs).pairs()["subjects"].tolist() == [3]


def test_a_corpus_that_interpolates_draws_a_warning(caplog):
    plan_of(*AUTO, "dataset=step", "dataset.path=step.csv", "dataset.max_gap=14")
    assert "its data is not" in caplog.text and "10 s" in caplog.text
