"""A saved model on another cohort."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import wasserstein_distance
from sklearn.metrics import balanced_accuracy_score, f1_score, roc_auc_score

import runner
from runner.core.errors import ConfigError, DataError
from runner.experiment.cross_validation import cross_validate
from runner.inference.external import external_experiment
from runner.results.comparison import Comparison
from tests.released.write import new_data
from tests.support.cohorts import QUIET, SMALL, cohort
from tests.support.commands import call

RELEASED = Path(__file__).parents[1] / "released"
FLAGS = ("n_jobs=1", "tracking.enabled=false")


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        settings = {"save_model": True, "output_dir": folder / "run", "cache.enabled": False}
        return runner.run(SMALL, settings, dataset=cohort(0))


@pytest.fixture(scope="module")
def model(trained):
    return runner.load_model(trained)


def scored(model, frame, mapping=None):
    return cross_validate(external_experiment(model, model.read(frame), mapping))


def test_an_evaluation_is_an_ordinary_run_with_the_predictions_of_predict(
    trained, model, workspace
):
    new = cohort(1).assign(temp=lambda table: table["temp"] + 0.5)
    done, expected = runner.evaluate(trained, QUIET, dataset=new), model.predict(new)
    columns = [name for name in expected if name != "fold"]
    pd.testing.assert_frame_equal(done.predictions[columns], expected[columns], check_dtype=False)
    metrics = done.metrics
    assert metrics["macro_f1"] == pytest.approx(
        f1_score(expected["truth"], expected["predicted"], average="macro")
    )
    assert metrics["macro_f1_ci_low"] < metrics["macro_f1"] < metrics["macro_f1_ci_high"]
    assert metrics["baseline_majority_balanced_accuracy"] == 0.25
    assert metrics["baseline_position_balanced_accuracy"] < 0.45  # each subject has another order
    assert metrics["cross_validated_macro_f1"] == trained.metrics["macro_f1"]
    assert set(done.folds["role"]) == {"test"} and "seen_in_training" not in done.tables
    assert (done.folder / "figures" / "channel_shift.png").is_file()

    shift, old = done.tables["channel_shift"].set_index("channel").loc["temp"], cohort(0)["temp"]
    unit = old.std(ddof=0)
    assert shift["mean_shift"] == pytest.approx((new["temp"].mean() - old.mean()) / unit)
    distance = wasserstein_distance(new["temp"], old) / unit
    assert shift["wasserstein"] == pytest.approx(distance, abs=0.02)

    assert runner.evaluate(trained, QUIET, dataset=new).record.id == done.record.id
    assert isinstance(runner.compare(done, runner.run(SMALL, dataset=new)), Comparison)
    with pytest.raises(ConfigError, match="runner evaluate"):
        runner.rerun(done)


def test_the_model_chooses_among_the_mapped_classes_and_other_labels_are_counted(model):
    names = {"low": "calm", "mid": "other", "high": "busy", "peak": "busy"}
    new = cohort(2).assign(label=lambda table: table["label"].map(names))
    result = scored(model, new, {"calm": ("low",), "busy": ("high", "peak")})
    plain = model.predict(new).query("truth != 'other'")
    busy = (plain["p_high"] + plain["p_peak"]) / (1 - plain["p_mid"])
    assert (plain["predicted"] == "mid").any()
    np.testing.assert_allclose(result.predictions["p_busy"], busy, atol=1e-6)
    assert result.predictions["predicted"].tolist() == np.where(busy > 0.5, "busy", "low").tolist()
    assert result.metrics["balanced_accuracy"] == pytest.approx(
        balanced_accuracy_score(plain["truth"] == "busy", busy > 0.5)
    )
    assert any("other (240 samples in 4 recordings)" in note for note in result.notes)


def test_without_a_mapping_the_model_keeps_all_its_classes(model):
    new = cohort(3, labels=("low", "mid", "high")).replace({"label": {"high": "x", "low": "LOW"}})
    result = scored(model, new)
    assert set(result.predictions["truth"]) == {"low", "mid"}
    assert "high" in set(result.predictions["predicted"])
    assert any("x (240 samples" in warning for warning in result.warnings)


def test_one_pair_renames_one_label(model):
    new = cohort(3)
    renamed = scored(model, new.replace({"label": {"low": "calm"}}), {"calm": ("low",)})
    assert renamed.metrics["accuracy"] == scored(model, new).metrics["accuracy"]


def test_labels_that_are_unrelated_to_the_signal_score_at_chance(model):
    new = cohort(4, n_subjects=12).assign(label=cohort(5, n_subjects=12)["label"])
    metrics = scored(model, new, {"low": ("low",), "peak": ("peak",)}).metrics
    assert metrics["balanced_accuracy_ci_low"] < 0.5 < metrics["balanced_accuracy_ci_high"]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"a": ("lo",), "b": ("mid",)}, "not a class of the model.*Did you mean 'low'"),
        ({"c": ("low",), "b": ("mid",)}, "label 'c', which the data does not have"),
        ({"a": ("low",), "b": ("low",)}, "always be right"),
        ({"a": ("low", "mid"), "b": ("mid",)}, "gives 'mid' to both a and b"),
        ({}, "None of the data's labels"),
    ],
)
def test_a_mapping_that_cannot_be_scored_is_refused(model, mapping, message):
    new = cohort(1, 1, ("low", "mid")).replace({"label": {"low": "a", "mid": "b"}})
    with pytest.raises(runner.UserError, match=message):
        scored(model, new, mapping)


def test_data_without_labels_is_sent_to_predict(model):
    with pytest.raises(DataError, match="use `predict`"):
        scored(model, cohort(1, 1).drop(columns="label"))


def test_the_command_renames_and_rescales_and_finds_a_training_subject(
    trained, model, workspace, capsys
):
    plain = pd.concat([cohort(6, 2), cohort(0).query("subject == 's0_1'")[20:].assign(subject="x")])
    names = {"low": "01", "mid": "müde", "high": "a b", "peak": "4"}
    other = plain.assign(label=plain["label"].map(names), skin=plain["temp"] * 1.8 + 32)
    other.drop(columns="temp").to_csv("other.csv", index=False)
    data = [f"model={trained.folder}", "dataset=table", "dataset.path=other.csv", *FLAGS]
    mappings = ["classes={01:low, müde:mid,'a b':[high],4:peak}", "channels={skin:temp}"]
    mappings += [f"scale={{temp:{1 / 1.8}}}", f"offset.skin={-32 / 1.8}"]
    status, out, err = call(capsys, "evaluate", *data, *mappings, "output_dir=D")
    assert status == 0, err
    done, expected = runner.load_run("D"), model.predict(plain)
    np.testing.assert_allclose(done.predictions["p_low"], expected["p_low"], atol=1e-6)
    assert done.tables["seen_in_training"]["subject"].tolist() == ["x"]
    unseen = expected.query("subject != 'x'")
    score = balanced_accuracy_score(unseen["truth"], unseen["predicted"])
    assert "trained on 1 of these 3" in out and f"balanced accuracy is {score:.3f}" in out
    assert "cross-validated" in out and "mean_shift" in out and "another cohort" not in out

    status, out, _ = call(capsys, "evaluate", *data, *mappings[:2], "output_dir=E")
    assert status == 0 and "temp (mean +" in out


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("windowing.size=8", "cannot be set"),
        ("classes=low", "Write it as"),
        ("classes={low:low,low:mid}", "twice"),
        ("scale={eda:big}", "must be a number"),
        ("scale={hr:2}", "which the data lacks"),
        ("channels={pulse:eda}", "pulse"),
        ("objective=f2", "no metric 'f2'"),
    ],
)
def test_a_mistake_in_the_command_is_named(trained, workspace, capsys, word, message):
    cohort(1, 1).to_csv("new.csv", index=False)
    status, _, err = call(
        capsys, "evaluate", f"model={trained.folder}", "input=new.csv", word, *FLAGS
    )
    assert status == 2 and message in err


def test_predict_points_to_evaluate_only_for_labelled_data(trained, workspace, capsys):
    for table, is_labelled in ((cohort(1, 1), True), (cohort(1, 1).drop(columns="label"), False)):
        table.to_csv("new.csv", index=False)
        status, _, err = call(capsys, "predict", f"model={trained.folder}", "input=new.csv")
        assert status == 0 and ("runner evaluate" in err) == is_labelled


@pytest.mark.parametrize("name", ["format_1/svm", "format_2/ecg_beat_net"])
def test_a_released_model_is_scored_and_says_what_it_does_not_know(name, workspace):
    data = new_data(json.loads((RELEASED / name / "dataset.json").read_text()))
    done = runner.evaluate(shutil.copytree(RELEASED / name / "model", "m"), QUIET, dataset=data)
    assert np.isfinite(done.metrics[done.record.objective])
    assert sum("unknown" in note for note in done.record.score_notes) == 3
    assert not any(name.startswith("cross_validated") for name in done.metrics)


def test_a_recalibrated_model_knows_its_further_data_and_claims_no_score(model, workspace):
    moved = model.recalibrate(cohort(7))
    done = runner.evaluate(moved, QUIET, dataset=pd.concat([cohort(7, 1), cohort(8, 1)]))
    assert done.tables["seen_in_training"]["subject"].tolist() == ["s7_0"]
    assert "cross_validated_accuracy" not in done.metrics


def with_target(*overrides, dataset):
    settings = {"windowing.size": 4, "windowing.stride": 4, "save_model": True, **QUIET}
    return runner.run(*overrides, settings, dataset=dataset, validation="subject_kfold")


def test_a_value_model_is_scored_against_its_reference_channel(workspace):
    trained = with_target("target=value", "target.reference=temp", "model=ridge", dataset=cohort(0))
    new = cohort(1).rename(columns={"temp": "skin"})
    done = runner.evaluate(trained, QUIET, dataset=new, channels={"skin": "temp"})
    truth = new["skin"].to_numpy().reshape(-1, 4).mean(axis=1)
    predicted = runner.load_model(trained).predict(new)["predicted"]
    assert done.metrics["mae"] == pytest.approx(np.abs(truth - predicted).mean())
    assert done.metrics["cross_validated_mae"] == trained.metrics["mae"] and done.baselines


def test_a_diagnosis_is_scored_once_for_each_subject(workspace):
    def patients(seed, names):
        groups = [cohort(seed + n, 5, (label,)) for n, label in enumerate(("low", "peak"))]
        return pd.concat(groups).replace({"label": dict(zip(("low", "peak"), names, strict=True))})

    trained = with_target("target.per=subject", "model=lda", dataset=patients(0, ("control", "ad")))
    new, mapping = patients(2, "01"), {0: "control", 1: "ad"}
    done = runner.evaluate(trained, QUIET, dataset=new, classes=mapping)
    assert len(done.predictions) == 10 and done.metrics["sensitivity"] == 1
    assert done.classes == ["control", "ad"]
    with pytest.raises(DataError, match="one class for each subject"):
        mixed = new.assign(label=new["label"].where(new["time"] < 40, "0"))
        runner.evaluate(trained, QUIET, dataset=mixed, classes=mapping)


def test_labels_that_are_no_event_still_count_for_false_alarms(workspace):
    untuned = ["target.threshold=0.5", "target.min_duration_s=0", "target.merge_gap_s=0"]
    trained = with_target(
        "target=events", "target.positive=peak", *untuned, "model=lda", dataset=cohort(0, 2)
    )
    model, new = runner.load_model(trained), cohort(1)
    renamed = new.replace({"label": {"peak": "fit"}})
    plain, mapped = scored(model, new).metrics, scored(model, renamed, {"fit": ("peak",)}).metrics
    assert mapped["reference_events"] == 4 and mapped["event_f1"] == plain["event_f1"]
    assert mapped["measured_hours"] == pytest.approx(len(new) / 3600)
    some = scored(model, renamed, {"fit": ("peak",), "low": ("other",)}).metrics
    assert some["measured_hours"] == pytest.approx(len(new) / 7200)
    with pytest.raises(DataError, match="Name the label of the events"):
        scored(model, renamed)
    with pytest.raises(DataError, match="no false alarm could be counted"):
        scored(model, new.assign(label=new["label"].where(new["label"] == "peak")))


def test_classes_that_were_merged_in_training_are_merged_in_the_cohort(workspace):
    trained = with_target("target.merge={up:[high,peak]}", "model=lda", dataset=cohort(0, 2))
    model, new = runner.load_model(trained), cohort(1, 1)
    assert scored(model, new).predictions["truth"].value_counts()["up"] == 30
    some = scored(model, new, {"low": ("low",), "mid": ("mid",)}).predictions
    assert set(some["truth"]) == {"low", "mid"} and "p_up" not in some


def test_each_label_of_a_set_meets_its_own_truth(workspace):
    sets = {"low": "a", "mid": "a|b", "high": "c", "peak": "b|c"}
    trained = with_target(
        "target=label_set", "model=lda", dataset=cohort(0).replace({"label": sets})
    )
    model, new = runner.load_model(trained), cohort(1, 5)
    plain = model.predict(new.replace({"label": sets}))

    def auc(label, *scores):
        return roc_auc_score(plain["truth"].str.contains(label), plain[list(scores)].max(axis=1))

    # The cohort lacks `a`, and has a label that the model does not know.
    other = new.replace({"label": {"low": "z", "mid": "z|B", "high": "c", "peak": "B|c"}})
    result = scored(model, other)
    assert result.metrics["auc_c"] == pytest.approx(auc("c", "p_c"))
    assert result.metrics["auc_b"] == pytest.approx(auc("b", "p_b"))
    assert any("z (in 5 recordings)" in note for note in result.notes)
    done = runner.evaluate(trained, QUIET, dataset=other, classes={"z": "a", "c": ["b", "c"]})
    assert done.classes == ["a", "c"] and done.metrics["auc_a"] == pytest.approx(auc("a", "p_a"))
    assert done.metrics["auc_c"] == pytest.approx(auc("c", "p_b", "p_c"))
