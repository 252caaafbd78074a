"""A target is one small addition: folds, sweeps, storage and `predict` never ask its kind."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import runner
from runner.config.composer import Composer
from runner.config.groups import IMPLIED_TARGETS
from runner.config.plan import make_plan
from runner.experiment.targets.choice import IMPLIED
from runner.models.ecg.neurokit import NeuroKit
from runner.signal.resampling import resample
from runner.signal.windowing import Sliding
from tests.support.commands import QUICK, call
from tests.support.toy_target import Effort, OnNumbers, efforts

TOY = ["n_jobs=1", "windowing.size=10", "windowing.stride=10"]
UNTRACKED = [*TOY, "tracking.enabled=false"]
TRUST = ["tests.support.toy_target"]


def toy_run(*overrides, **parts):
    parts = {"dataset": efforts(), "target": Effort(), "model": Ridge()} | parts
    return runner.run(UNTRACKED, *overrides, **parts)


def test_a_new_target_scores_as_scikit_learn_does(workspace):
    data = efforts()
    windows = np.array([r.signal.reshape(20, 10, 2)[3:] for r in data.recordings])
    truth = np.array([r.truth["effort"][30::10] for r in data.recordings]).ravel()
    expected = cross_val_predict(
        make_pipeline(StandardScaler(), Ridge()),
        windows.reshape(-1, 20),
        truth,
        groups=np.repeat(np.arange(6), 17),
        cv=LeaveOneGroupOut(),
    )
    run = toy_run()
    np.testing.assert_allclose(run.predictions["predicted"], expected, atol=1e-6)
    assert run.metrics["mae"] == pytest.approx(np.abs(truth - expected).mean())
    assert run.metrics["mae_ci_high"] < 0.2 and run.metrics["baseline_median_mae"] > 2
    page = (run.folder / "report.html").read_text()
    assert "median baseline" in page and "The error is" in page and "left out" not in page


def test_a_new_target_sweeps_compares_and_is_tracked(workspace):
    from mlflow import MlflowClient

    sweep = runner.sweep(
        TOY, "model.alpha=1,10000", dataset=efforts(), target=Effort(), model=Ridge()
    )
    ranking = runner.compare(sweep).ranking
    assert ranking["run"].tolist() == ["model.alpha=1", "model.alpha=10000"]
    assert ranking["low"][1] > 1  # an error is no share, so its interval is not cut at 1
    client = MlflowClient(f"sqlite:///{workspace}/outputs/mlflow.db")
    logged = client.search_runs([client.get_experiment_by_name("biosignal-runner").experiment_id])
    errors = sorted(run.data.metrics["mae"] for run in logged if "mae" in run.data.metrics)
    assert errors == pytest.approx(ranking["pooled"].tolist())


def test_a_new_target_is_tuned_saved_and_predicts(workspace):
    tuning = ["tuning=grid", "tuning.space.model.alpha=[10000,1]", "target.scale=2"]
    run = toy_run(tuning, save_model=True)
    model, (new,) = runner.load_model(run, trust=TRUST), efforts(1, seed=5).recordings
    table = model.predict(pd.DataFrame(new.signal, columns=new.channels), rate=1)
    assert model.target == Effort(scale=2) and table["truth"].isna().all()
    np.testing.assert_allclose(table["predicted"][3:], 2 * new.truth["effort"][30::10], atol=0.5)


def test_a_new_target_runs_from_files_and_the_command_line(workspace, capsys):
    options = {
        "target/effort": "tests.support.toy_target.Effort",
        "dataset/efforts": "tests.support.toy_target.efforts",
        "model/least_squares": "sklearn.linear_model.Ridge",
    }
    for name, target in options.items():
        (workspace / "lab" / name).parent.mkdir(parents=True)
        (workspace / "lab" / f"{name}.yaml").write_text(f"_target_: {target}\n")
    chosen = [name.replace("/", "=") for name in options]
    status, out, _ = call(
        capsys, "--config-dir", "lab", *chosen, *UNTRACKED, "save_model=true", "output_dir=run"
    )
    assert status == 0 and "median baseline" in out
    words = ["model=run", "dataset=efforts", "output=new.csv", f"trust=[{TRUST[0]}]"]
    assert call(capsys, "predict", "--config-dir", "lab", *words)[0] == 0
    assert pd.read_csv("new.csv").eval("abs(truth - predicted)").max() < 0.3


def test_imputation_selection_and_clustering_wrap_any_estimator(workspace):
    data = efforts()
    for recording in data.recordings:
        recording.signal[:12, 1] = np.nan  # at the start, where no interpolation fills it
    wrappers = ["selection=forward", "selection.n_features=3", "clustering=activity_mean"]
    run = toy_run(
        wrappers, "clustering.n_clusters=2", "clustering.routing=per_window", dataset=data
    )
    assert run.metrics["mae"] < 0.2 and set(run.predictions["cluster"]) == {1, 2}
    assert run.tables["selected_features"]["feature"].str.startswith("pulse").all()


def test_clustering_wraps_a_model_that_gives_a_row_per_heartbeat(workspace):
    ecg = ["dataset=simulated_ecg", "dataset.n_subjects=4", "n_jobs=1", "tracking.enabled=false"]
    parts = {"model": NeuroKit(), "features": RecordingLevel()}
    alone = runner.run(ecg, **parts)
    grouped = runner.run(ecg, "clustering=features", "clustering.n_clusters=2", **parts)
    assert "clusters" in grouped.tables
    pd.testing.assert_series_equal(*(r.predictions["predicted_s"] for r in (alone, grouped)))


@dataclass(frozen=True, kw_only=True)
class RecordingLevel(runner.FeatureSet):
    needs = frozenset({"recordings"})

    def extract(self, samples):
        return np.array([[r.signal.std()] for r in samples.row_recordings()]), ["spread"]


def test_a_new_target_keeps_the_contract_and_a_leak_is_caught(workspace):
    parts = {"dataset": efforts(), "target": Effort()}
    runner.testing.check_estimator(Ridge(), TOY, **parts)
    with pytest.raises(AssertionError, match="labels reach the model"):
        runner.testing.check_estimator(Ridge(), TOY, **parts | {"target": LeakingEffort()})


@dataclass(frozen=True, kw_only=True)
class LeakingEffort(Effort):
    def with_truth(self, samples):
        samples = super().with_truth(samples)
        return samples.with_truth(samples.truth - np.nanmean(samples.truth))  # over all subjects


@pytest.mark.parametrize(
    ("overrides", "parts", "message"),
    [
        (["decoder=hmm"], {}, "decoder=hmm wraps classifiers"),
        ([], {"model": runner.OnFeatures(None)}, "predicts classes, and not effort"),
        ([], {"target": "classes", "model": OnNumbers(Ridge())}, "Use target=effort"),
    ],
)
def test_parts_that_do_not_suit_the_target_are_refused(workspace, overrides, parts, message):
    with pytest.raises(runner.ConfigError, match=message):
        toy_run(overrides, **parts)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("", "classes"),
        ("experiment=ecg/multi_hmm", "ecg_marks"),
        ("dataset=simulated_pcg model=segmenter", "heart_states"),
    ],
)
def test_the_model_implies_its_target_and_naming_it_changes_no_folder(words, name):
    implied, typed = (make_plan(Composer(), w.split()) for w in (words, f"{words} target={name}"))
    assert implied.config["choices"]["target"] == name and implied.identity == typed.identity
    assert Composer().compose([f"target={name}"])["target"] == IMPLIED_TARGETS[name]
    assert IMPLIED_TARGETS.keys() == IMPLIED.keys()


def test_a_typed_target_that_the_model_does_not_predict_is_refused(workspace, capsys):
    status, _, err = call(capsys, *QUICK[:2], "experiment=ecg/multi_hmm", "target=classes")
    assert status == 2 and "Use target=ecg_marks" in err


def test_a_truth_follows_its_samples_and_blind_removes_it():
    (recording,) = efforts(1).recordings
    recording = replace(recording, truth=recording.truth | {"age": 31.0})
    effort = recording.truth["effort"]
    np.testing.assert_array_equal(recording.part(40, 60).truth["effort"], effort[40:60])
    np.testing.assert_array_equal(resample(recording, 0.5).truth["effort"], effort[::2])
    assert recording.part(40, 60).truth["age"] == 31
    samples = Effort().with_truth(Sliding(size=10, stride=10).cut([recording])[0])
    assert samples.is_labelled.tolist() == [False] * 3 + [True] * 17
    blind = samples.blind()
    assert blind.truth is None and not blind.is_labelled.any() and not blind.recordings["p0"].truth
    with pytest.raises(runner.DataError, match="200 samples but 3 values of truth 'effort'"):
        replace(recording, truth={"effort": np.zeros(3)})
