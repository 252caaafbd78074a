"""One answer for each subject or recording, and covariates."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest
from sklearn import metrics
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression

import runner
from runner.evaluation.per_unit import auc_tallies, matthews
from runner.experiment.experiment import Experiment
from runner.experiment.targets.per_unit import with_positive_last
from runner.experiment.tasks.per_unit import ClassPerSubject
from runner.models.base import fit_clone
from runner.testing import check_plan
from tests.support.commands import call
from tests.support.value_studies import QUIET, WINDOWS, cohort, plan_of, validated

SUBJECT = ["target.per=subject", "model=lda"]
SCORE = ["target=value", "target.per=subject", "model=ridge"]


def test_a_diagnosis_has_a_row_for_each_subject_and_the_scores_of_scikit_learn():
    result = validated(cohort(effect=3, visits=2), *SUBJECT)
    rows, scores = result.predictions, result.metrics
    assert rows["subject"].is_unique and (len(rows), scores["n_recordings"]) == (24, 48)
    is_ill, found = rows["truth"] == "ill", rows["predicted"] == "ill"
    expected = {
        "sensitivity": metrics.recall_score(is_ill, found),
        "specificity": metrics.recall_score(~is_ill, ~found),
        "auc": metrics.roc_auc_score(is_ill, rows["p_ill"]),
        "mcc": metrics.matthews_corrcoef(is_ill, found),
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert all(scores[f"{name}_ci_low"] < scores[name] for name in expected) and scores["auc"] > 0.8
    assert "Sensitivity is the recall of 'ill'" in " ".join(result.score_notes)
    by_recording = validated(cohort(effect=3, visits=2), *SUBJECT, "target.per=recording")
    assert len(by_recording.predictions) == 48 and by_recording.metrics["patient_auc"] > 0.8


@pytest.mark.parametrize("n_ill", [1, 3])
def test_many_controls_do_not_narrow_what_few_patients_leave_open(n_ill):
    truth = np.array(["well"] * 30 + ["ill"] * n_ill)
    rows = pd.DataFrame({"subject": np.arange(len(truth)).astype(str), "truth": truth})
    rows = rows.assign(
        predicted=truth, p_well=(truth == "well") * 1.0, p_ill=(truth == "ill") * 1.0
    )
    low = {name: ClassPerSubject().interval(rows, name, 0)[0] for name in ClassPerSubject.headline}
    for name, n in (
        ("sensitivity", n_ill),
        ("auc", n_ill),
        ("specificity", 30),
        ("accuracy", len(rows)),
    ):
        assert low[name] == pytest.approx(binomtest(n, n).proportion_ci().low)
    assert low["sensitivity"] < low["balanced_accuracy"] < 0.75


@pytest.mark.parametrize("n_classes", [2, 4])
def test_tallies_of_auc_and_mcc_equal_scikit_learn_on_a_draw_of_subjects(n_classes):
    rng, names = np.random.default_rng(n_classes), list("abcd")[:n_classes]
    proba = rng.integers(1, 4, (60, n_classes))  # with many ties
    proba, truth = proba / proba.sum(axis=1, keepdims=True), rng.choice(names, 60)
    table = pd.DataFrame(proba, columns=[f"p_{name}" for name in names])
    table = table.assign(subject=np.arange(60) // 3, truth=truth, predicted=rng.choice(names, 60))
    counts = rng.integers(0, 3, 20)
    weights = {"sample_weight": counts.repeat(3)}
    areas = [metrics.roc_auc_score(truth == n, table[f"p_{n}"], **weights) for n in names]
    assert auc_tallies(table).weighted(counts[None]) == pytest.approx(np.mean(areas))
    matrix = metrics.confusion_matrix(truth, table["predicted"])
    assert matthews(matrix) == pytest.approx(metrics.matthews_corrcoef(truth, table["predicted"]))


def null_auc(seed, validation, model):
    # The ill are fewer and are recorded for longer, which must not show.
    plan = plan_of(SUBJECT, f"validation={validation}", model=model)
    data = cohort(14, effect=0, seed=seed, n_ill=6, lengths=(30, 90))
    experiment = Experiment.prepare(data, plan.pipeline, plan.validation)
    return experiment.task.score(pd.concat(experiment.cross_predict(experiment.folds)))["auc"]


@pytest.mark.parametrize("model", [DummyClassifier(), LogisticRegression(C=1e-6)], ids=str)
def test_a_model_that_only_learns_the_share_of_each_class_has_an_auc_of_one_half(model):
    # Its own scores would give 0, as holding a subject out makes their class the rarer one.
    assert null_auc(0, "leave_subject_out", model) == 0.5


@pytest.mark.parametrize("validation", ["leave_source_out", "predefined"])
def test_null_data_has_an_auc_of_one_half(validation):
    areas = [null_auc(seed, validation, LogisticRegression()) for seed in range(8)]
    assert np.nanmean(areas) == pytest.approx(0.5, abs=0.11)


@pytest.mark.parametrize("overrides", [SUBJECT, SCORE], ids=["class", "value"])
def test_neither_the_length_nor_the_number_of_recordings_changes_an_answer(overrides):
    pipeline, data = plan_of(overrides).pipeline, cohort(effect=2)
    first, *others = data.recordings

    def answers(training, tested):
        train, test = (
            pipeline.samples(replace(data, recordings=own))[0] for own in (training, tested)
        )
        table = fit_clone(pipeline.estimator, train).predict_table(test.blind())
        return table.select_dtypes("number").iloc[-1].to_numpy()

    longer = replace(first, signal=first.signal.reshape(4, 10).repeat(5, axis=0).reshape(-1, 1))
    expected = answers([first, *others], [first])
    np.testing.assert_allclose(answers([longer, *others], [longer]), expected)
    np.testing.assert_allclose(
        answers(data.recordings, [first, replace(first, name="2")]), expected
    )


def test_the_rule_undoes_a_window_models_pull_toward_the_mean():
    rng = np.random.default_rng(0)
    recordings = [
        runner.Recording(n, n, value + rng.normal(0, 6, 600), 1, ["x"], truth={"value": value})
        for n, value in enumerate(rng.normal(size=20))
    ]
    data = runner.Dataset("weak windows", recordings)
    plain = validated(
        data, *SCORE, "target.per=window", "target.coverage=null"
    ).predictions.groupby("subject")
    plain = plain[["truth", "predicted"]].mean()
    pooled = validated(data, *SCORE, "target.coverage=null").metrics["mae"]
    assert pooled < 0.6 * (plain["truth"] - plain["predicted"]).abs().mean()


@pytest.mark.parametrize("overrides", [SUBJECT, SCORE], ids=["class", "value"])
def test_auto_keeps_the_contract_and_finds_the_effect(overrides):
    auto, data = [*overrides, "model=auto", "validation.n_folds=2"], cohort(12, effect=8)
    check_plan(plan_of(auto, dataset=data), trusting=False)
    scores = validated(data, *auto).metrics
    assert scores.get("auc", scores.get("r2")) > 0.6


@pytest.mark.parametrize("validation", ["random_split", "personalized"])
def test_a_validation_that_splits_a_subject_is_refused(validation):
    minutes = ["validation.minutes=0.2", "validation.reserved_minutes=0.2"]
    with pytest.raises(runner.DataError, match="trains on a part of s0"):
        validated(cohort(), *SUBJECT, f"validation={validation}", *minutes * (validation[0] == "p"))


def test_a_score_of_windows_points_to_one_answer_for_each_subject():
    assert "target.per=subject gives" in " ".join(validated(cohort(), "model=lda").score_notes)


def test_a_subject_with_two_classes_is_refused():
    first, *others = cohort(visits=2).recordings
    other = "normal" if first.label == "ill" else "ill"
    data = runner.Dataset("mixed", [replace(first, label=other), *others])
    with pytest.raises(
        runner.DataError, match=r"'s00' has ill, normal\. Use target\.per=recording"
    ):
        validated(data, *SUBJECT)


@pytest.mark.parametrize(
    ("classes", "given", "positive"),
    [
        (("condition", "control"), None, "condition"),
        (("abnormal", "normal"), None, "abnormal"),
        (("AF", "non-AF"), None, "AF"),
        (("0", "1"), None, "1"),
        (("control", "pd"), "Control", "control"),
    ],
)
def test_the_positive_class(classes, given, positive):
    data = runner.Dataset.from_arrays(np.zeros((2, 20, 1)), classes, [1, 2], rate=1)
    assert with_positive_last(data, given).classes[-1] == positive


@pytest.mark.parametrize(
    "overrides", [SUBJECT, SCORE, ["model=lda"]], ids=["class", "value", "window"]
)
def test_the_signals_gain_over_the_covariates(overrides):
    covariates = [*overrides, "covariates=[age,sex]", "validation.n_folds=2"]
    by_age = validated(cohort(30, effect=0, by_age=True), *covariates)
    assert by_age.metrics.get("auc", by_age.metrics.get("r2")) > 0.5
    assert by_age.metrics["signal_gain_ci_low"] <= 0
    assert "not shown to add anything" in " ".join(by_age.score_notes)
    assert validated(cohort(30, effect=6), *covariates).metrics["signal_gain_ci_low"] > 0


def test_a_saved_model_gives_the_same_rows_and_needs_its_covariates(workspace, capsys):
    def write(data, folder, with_diagnosis):
        for recording in data.recordings:
            (own := workspace / folder / recording.subject).mkdir(parents=True, exist_ok=True)
            rows = {"time": np.arange(len(recording)), "hr": 70 + recording.signal[:, 0]}
            pd.DataFrame(rows).to_csv(own / f"visit{recording.name[-1]}.csv", index=False)
        facts = pd.DataFrame(data.attributes).T.rename(columns={"age": "Years ill"})
        if with_diagnosis:
            facts["diagnosis"] = {r.subject: r.label for r in data.recordings}
        facts.rename_axis("subject").to_csv(workspace / folder / "labels.csv")

    write(cohort(16, effect=2, visits=2, by_age=True), "study", True)
    write(new := cohort(4, effect=2, visits=2, by_age=True, seed=1), "new", False)
    files = ["dataset=folder", "dataset.path=study", "covariates=[years_ill,sex]"]
    run = runner.run(QUIET, WINDOWS, SUBJECT, files, "validation.n_folds=2", save_model=True)
    assert (
        "ROC curve" in (page := (run.folder / "report.html").read_text()) and "left out" not in page
    )
    predict = capsys, "predict", f"model={run.folder}", "input=new", "output=p.csv"
    assert call(*predict)[0] == 0
    rows = pd.read_csv("p.csv")
    assert list(rows) == list(run.predictions) and rows["n_recordings"].tolist() == [2] * 4
    assert rows["predicted"].tolist() == [recording.label for recording in new.recordings[::2]]

    example = json.loads((run.folder / "model/input_example.json").read_text())
    assert example["columns"] == ["time", "hr", "years_ill", "sex"]

    facts = pd.read_csv("new/labels.csv")
    facts.assign(sex=["female", "M", "x", None]).to_csv("new/labels.csv", index=False)
    flags = runner.load_model(run).predict("new")["flag"]
    assert flags.tolist() == ["", "", "unknown_covariate", "unknown_covariate"]
    (workspace / "new/labels.csv").unlink()
    status, _, error = call(*predict)
    assert status == 2 and "no subject has that attribute" in error
