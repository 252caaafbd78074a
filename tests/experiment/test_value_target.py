"""Regression goes through the same pipeline as classes do."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import runner
from runner.experiment.targets.value import Value
from runner.testing import check_estimator, check_plan
from tests.support.commands import call
from tests.support.value_studies import (
    QUIET,
    WINDOWS,
    cohort,
    effort_table,
    efforts,
    plan_of,
    validated,
)

VALUE = ["target=value", "model=ridge"]
BRIEF = ["target=value", "target.coverage=null", "validation.n_folds=2"]
EPOCHS = ["model.schedule.max_epochs=25", "model.schedule.learning_rate=0.01"]


def test_ridge_predicts_as_scikit_learn_does_and_is_shown_beside_the_median():
    table = effort_table()
    windows = table[["hr", "temp"]].to_numpy().reshape(-1, 20)
    truth, groups = table["effort"].to_numpy()[::10], np.repeat(np.arange(12), 12)
    model = make_pipeline(StandardScaler(), Ridge(10))
    expected = cross_val_predict(model, windows, truth, groups=groups, cv=LeaveOneGroupOut())
    medians = np.array([np.median(truth[groups != group]) for group in groups])
    result = validated(efforts(), *VALUE, "validation=leave_subject_out")
    assert list(result.predictions)[-4:] == ["truth", "predicted", "low", "high"]
    np.testing.assert_allclose(result.predictions["predicted"], expected, atol=1e-9)
    assert result.metrics["baseline_median_mae"] == pytest.approx(np.abs(truth - medians).mean())
    assert 0.9 <= result.metrics["coverage"] <= 1 and result.metrics["interval_width"] < 1.5
    assert result.metrics["r_within_ci_low"] > 0.98 and not result.warnings


def test_with_fewer_than_nine_training_subjects_there_is_no_interval_and_the_result_says_so():
    result = validated(efforts(9), *VALUE, "validation=leave_subject_out")
    assert result.predictions[["low", "high"]].isna().all(axis=None)
    assert any("at least 9 training subjects" in note for note in result.score_notes)


@pytest.mark.parametrize(
    "overrides",
    [
        ["model=svm", "model.epsilon=0.05"],
        ["model=svm", "model.n_components=40"],
        ["model=rf", "model.criterion=absolute_error"],
        ["model=boosting", "model.min_samples_leaf=3"],
        ["model=mlp", "model.learning_rate_init=0.01"],
        ["model=cnn", *EPOCHS],
        ["model=lstm", *EPOCHS],
        ["model=auto", "features=by_channel", "model.causal=true"],
        ["model=ridge", "selection=forward", "selection.n_features=3"],
        ["model=ridge", "clustering=activity_mean", "clustering.n_clusters=2"],
        ["model=ridge", "normalization=subject"],
    ],
    ids=" ".join,
)
def test_each_model_and_wrapper_takes_its_regression_form(overrides):
    metrics = validated(efforts(), *BRIEF, *overrides).metrics
    assert metrics["mae"] < 0.45 * metrics["baseline_median_mae"]


@pytest.mark.parametrize("model", ["svm", "rf", "boosting", "mlp", "auto"])
def test_built_in_regressors_keep_the_contract_and_are_saved_as_plain_arrays(model, monkeypatch):
    from runner.storage import freezing

    frozen, freeze = [], freezing.freeze
    monkeypatch.setattr(freezing, "freeze", lambda one: frozen.append(freeze(one)) or frozen[-1])
    check_plan(plan_of("target=value", f"model={model}", dataset=efforts(6)), trusting=False)
    assert frozen or model in ("mlp", "auto")  # which may hold nothing of scikit-learn's


def test_other_libraries_regressors_plug_in():
    from tslearn.neighbors import KNeighborsTimeSeriesRegressor

    check_estimator(KNeighborsRegressor(), WINDOWS, "target=value", dataset=efforts())
    of_windows = KNeighborsTimeSeriesRegressor(metric="euclidean")
    assert validated(efforts(), *BRIEF, model=of_windows).metrics["r2"] > 0.8


@pytest.mark.parametrize("own_step", [None, "column", "flat"])
def test_a_torch_module_plugs_in_with_its_own_loss_or_without(own_step):
    import torch

    class Line(torch.nn.Module):
        def __init__(self, n_features, n_outputs):
            super().__init__()
            self.layer = torch.nn.Linear(n_features, n_outputs)

        def forward(self, inputs):
            return self.layer(inputs.flatten(1))

    def training_step(self, batch):
        outputs = self(batch[0])
        return torch.nn.functional.mse_loss(
            outputs[:, 0] if own_step == "flat" else outputs, batch[1]
        )

    if own_step:
        Line.training_step = training_step
    assert validated(efforts(), *BRIEF, *EPOCHS, model=Line).metrics["r2"] > 0.8


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["decoder=hmm"], "decoder=hmm wraps classifiers"),
        (["augmentation=reorder"], "augmentation=reorder wraps classifiers"),
        (["model=lda"], "Lda is a classifier"),
        ([{"model": LogisticRegression()}], "LogisticRegression is a classifier"),
        (["model.class_weight={a:2}"], "model.class_weight weighs classes"),
        (["windowing.label=pure"], "windowing.label=pure chooses among classes"),
        (["experiment=auto", "auto.use_order=true"], "auto.use_order"),
        (["objective=accuracy"], "'accuracy' is no objective for a value"),
        (["model=cnn", "covariates=[age]"], "model=cnn reads no features"),
    ],
)
def test_a_part_that_makes_no_sense_for_a_value_is_refused_by_name(overrides, message):
    with pytest.raises(runner.ConfigError, match=message):
        plan_of("target=value", *overrides)


def test_auto_smooths_a_slow_value_and_not_a_quick_one():
    rng = np.random.default_rng(0)

    def widths(steps):
        truths = [np.repeat(rng.normal(size=steps), 800 // steps) for _ in range(4)]
        recordings = [
            runner.Recording(n, n, own + rng.normal(0, 3, 800), 1, ["x"], truth={"value": own})
            for n, own in enumerate(truths)
        ]
        data = runner.Dataset("steps", recordings)
        return validated(data, *BRIEF, "model=auto").tables["smoothing"]["windows"]

    assert widths(2).max() > 1 and widths(80).max() == 1


def test_a_channel_that_copies_the_value_and_a_model_without_skill_are_warned_of():
    table = effort_table().assign(temp=lambda rows: 2 * rows["effort"])
    arrays = table[["hr", "temp"]], table["effort"], table["subject"]
    copied = validated(runner.Dataset.from_arrays(*arrays, rate=1), *VALUE)
    assert "Channel temp is nearly a copy" in copied.warnings[0]
    null = validated(cohort(effect=0), *BRIEF, "model=ridge", "validation.permutations=9")
    assert "beat the median baseline" in " ".join(null.warnings)
    assert null.metrics["permutation_p"] > 0.1


@pytest.mark.parametrize("data", [efforts(), cohort(effect=6)], ids=["in time", "per subject"])
def test_a_real_effect_passes_the_permutation_test(data):
    result = validated(data, *BRIEF, "model=ridge", "validation.permutations=9")
    assert result.metrics["permutation_p"] == 0.1


def test_a_reference_channel_is_withheld_from_the_model():
    target = Value(reference="HR")
    data = target.prepared(efforts())
    assert data.recordings[0].channels == ("temp",) and target.prepared(data) is data
    assert validated(efforts(), *VALUE, "target.reference=hr").metrics["r2"] < 0.1
    with pytest.raises(runner.DataError, match=r"target\.reference=spo2 needs that channel"):
        Value(reference="spo2").prepared(efforts())


def test_a_run_is_tuned_sealed_compared_logged_saved_and_applied(workspace, capsys):
    import mlflow

    effort_table(14).to_csv("study.csv", index=False)
    data = ["dataset=table", "dataset.path=study.csv", "dataset.columns.label=effort"]
    common = [*WINDOWS, *data, *VALUE, "n_jobs=1", "validation.sealed=0.15"]
    tuning = ["tuning=grid", "tuning.space.model.alpha=[1,1e5]", "validation.n_folds=2"]
    run = runner.run(common, tuning, save_model=True)
    assert run.tables["tuning"].query("chosen")["model.alpha"].tolist() == [1, 1]
    page = (run.folder / "report.html").read_text()
    for title in ("Predicted against true", "Bland-Altman", "Error by range", "Timeline"):
        assert title in page
    assert "left out" not in page
    client = mlflow.MlflowClient("sqlite:///outputs/mlflow.db")
    (logged,) = client.search_runs(
        [client.get_experiment_by_name("biosignal-runner").experiment_id]
    )
    assert logged.data.metrics["mae"] == run.metrics["mae"]
    assert runner.unseal(run, "tracking.enabled=false").metrics["mae"] < 0.2

    sweep = runner.sweep(common, QUIET, "model.alpha=1,1e5")
    assert runner.compare(sweep).pairs()["p"].item() < 0.01
    assert runner.compare(sweep, metric="r2").ranking["pooled"][0] > 0.98

    new = effort_table(2, seed=1)
    new.drop(columns="effort").to_csv("new.csv", index=False)
    assert call(capsys, "predict", f"model={run.folder}", "input=new.csv", "output=p.csv")[0] == 0
    rows, truth = pd.read_csv("p.csv"), new["effort"].to_numpy()[::10]
    assert np.abs(rows["predicted"] - truth).max() < 0.5 and rows["truth"].isna().all()
    assert ((rows["low"] < truth) & (truth < rows["high"])).mean() > 0.8
    np.testing.assert_allclose(runner.load_model(run).predict(new)["truth"], truth)
