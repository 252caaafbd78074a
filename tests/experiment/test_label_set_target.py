"""Runs with `target=label_set`, from the files to `predict`."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.naive_bayes import GaussianNB

import runner
from runner.config.composer import Composer
from runner.config.from_python import as_overrides
from runner.config.plan import make_plan
from runner.core.errors import ConfigError, DataError
from runner.experiment.cross_validation import cross_validate
from runner.experiment.experiment import Experiment
from runner.experiment.loading import load_dataset
from runner.experiment.targets.label_set import LabelSet
from runner.inference.external import external_experiment
from runner.models.adapter import as_classifier
from runner.models.label_sets.network import _loss
from runner.models.label_sets.per_label import PerLabel
from runner.testing import check_plan
from tests.support.commands import call
from tests.support.label_studies import LABELS, label_frame

WINDOWS = ["windowing.size=5", "windowing.stride=5"]
FOLDS = ["validation=subject_kfold", "validation.n_folds=2"]
READING = ["dataset.columns.label=['007',hum,spike]", "dataset.columns.signals=[x,y,z]"]


def plan_of(data, *words):
    composer = Composer()
    reading = READING if isinstance(data, pd.DataFrame) else []
    typed = ["target=label_set", *reading, *WINDOWS, *FOLDS, *words]
    return make_plan(composer, as_overrides([{"dataset": data}, *typed], composer))


def experiment_of(data, *words):
    plan = plan_of(data, *words)
    return Experiment.prepare(load_dataset(plan.loader), plan.pipeline, plan.validation)


def diagnoses(n_subjects=16, strength=3.0, seed=0):
    """Subjects with one set of labels each, and a signal of 15 samples."""
    rng = np.random.default_rng(seed)
    truth = np.array([rng.permutation(n_subjects) % 2 for _ in "ab"]).T
    levels = strength * truth + rng.normal(size=truth.shape)
    signals = [level + 0.1 * rng.normal(size=(15, 2)) for level in levels]
    return runner.Dataset.from_arrays(signals, truth, range(n_subjects), rate=1, label_names="ab")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A run in which the first two subjects were never asked about `hum`."""
    folder, frame = tmp_path_factory.mktemp("label_sets"), label_frame(8)
    frame.loc[frame["subject"] < "s2", "hum"] = np.nan
    frame.to_csv(folder / "study.csv", index=False)
    words = ["dataset=table", f"dataset.path={folder / 'study.csv'}", "target=label_set", *READING]
    words += [*WINDOWS, *FOLDS, "model=lda", "n_jobs=1", "tracking.enabled=false"]
    words += [f"cache_dir={folder / 'cache'}", "validation.sealed=0.1"]
    run = runner.run(*words, output_dir=str(folder / "run"), save_model=True)
    return runner.load_run(run.folder), frame


def test_a_stored_run_has_the_scores_of_its_predictions(stored):
    run, frame = stored
    rows = run.predictions.merge(
        frame.rename(columns={"time_s": "start_s"}).astype({"start_s": float})
    )
    for label in LABELS:
        known = rows[rows[label].notna()]
        auc = roc_auc_score(known[label], known[f"p_{label}"])
        assert run.metrics[f"auc_{label}"] == pytest.approx(auc) and auc > 0.95
    assert run.tables["per_label"]["label"].tolist() == run.classes == LABELS
    assert set(rows["unknown"][rows["hum"].isna()]) == {"hum"}
    assert run.metrics["macro_f1_ci_low"] > 0.8 > run.metrics["baseline_every_label_macro_f1"]
    assert run.metrics["baseline_majority_macro_auc"] == 0.5
    assert "is left out" not in (run.folder / "report.html").read_text()


def test_predict_needs_no_labels_and_reads_them_where_they_are(stored, tmp_path, capsys):
    new = label_frame(1, seed=9)
    new.drop(columns=LABELS).to_csv(tmp_path / "new.csv", index=False)
    words = f"model={stored[0].folder}", f"input={tmp_path / 'new.csv'}"
    assert call(capsys, "predict", *words, f"output={tmp_path / 'p.csv'}")[0] == 0
    blind = pd.read_csv(tmp_path / "p.csv", dtype=str, keep_default_na=False)
    labelled = runner.load_model(stored[0]).predict(new)
    assert set(blind["unknown"]) == {"*"} and set(labelled["unknown"]) == {""}
    expected = ["|".join(row.index[row == 1]) for _, row in new[LABELS][::5].iterrows()]
    assert labelled["truth"].tolist() == expected
    assert blind["predicted"].tolist() == labelled["predicted"].tolist()
    assert np.mean(blind["predicted"] == expected) > 0.8


def test_another_cohorts_labels_are_matched_by_name_or_as_told(stored):
    frame = label_frame(3, seed=4).drop(columns="007").rename(columns={"hum": "zzz"})
    frame = frame.assign(extra=1 - frame["spike"])
    model = runner.load_model(stored[0])
    cohort = model.read(frame, columns={"label": ["extra", "spike", "zzz"]})
    result = cross_validate(external_experiment(model, cohort, {"zzz": ["hum"]}))
    assert min(result.metrics["auc_hum"], result.metrics["auc_spike"]) > 0.95
    assert set(result.predictions["unknown"]) == {"007"}
    assert "The model does not have the data's label extra." in result.notes


def test_inspect_counts_each_label(stored, capsys):
    words = f"input={stored[0].folder.parent / 'study.csv'}", "target=label_set", *READING
    status, out, _ = call(capsys, "inspect", *words)
    (line,) = [line.split() for line in out.splitlines() if line.startswith("hum")]
    assert status == 0 and (line[1], line[-1]) == (f"{stored[1]['hum'].sum():.0f}", "6")


@pytest.mark.parametrize(
    "words",
    [
        ["model=lda", "decoder=hmm"],
        ["experiment=auto", "features=raw"],
        ["model=cnn", "model.schedule.max_epochs=2"],
    ],
    ids=lambda words: words[0],
)
def test_the_contract(words):
    frame = label_frame(4, 60)
    frame.loc[:30, "hum"] = np.nan
    check_plan(plan_of(frame, *words, "target.labels=[hum,spike]"), trusting=False)


def test_a_classifier_learns_a_label_only_where_it_is_known():
    frame = label_frame(4)
    frame.loc[frame["subject"] == "s0", "hum"] = np.nan
    samples = experiment_of(frame).samples
    known = samples.subjects != "s0"
    alone = GaussianNB().fit(samples.features[known], samples.truth[known, 1])
    scores = PerLabel(as_classifier(GaussianNB())).fit(samples).predict_table(samples.blind())
    np.testing.assert_allclose(scores["p_hum"], alone.predict_proba(samples.features)[:, 1])


def test_a_networks_loss_passes_over_unknown_labels():
    import torch

    outputs, truth = np.array([[2.0, -1.0], [0.5, 3.0]]), np.array([[1, np.nan], [0, 1]])
    loss = _loss(torch.tensor(outputs), torch.tensor(truth), np.array([[1.0, 1], [4, 2]]))
    expected = log_loss([1, 0, 1], expit([2.0, 0.5, 3.0]), normalize=False, sample_weight=[4, 1, 2])
    assert float(loss) == pytest.approx(expected / 3)


def test_one_set_for_each_subject_and_a_permutation_test():
    words = "model=lda", "target.per=subject", "validation.permutations=2"
    result = cross_validate(experiment_of(diagnoses(), *words))
    assert len(result.predictions) == 16 and result.metrics["macro_auc"] > 0.9
    assert result.tables["permutations"]["score"].mean() < 0.7


def test_a_window_has_the_most_frequent_state_of_each_label():
    y = pd.DataFrame({"a": [1, 1, 1, 0, 0, 1, 0, 0, 0, 0], "b": [0, 0, *[np.nan] * 4, 1, 1, 1, 0]})
    dataset = LabelSet().prepared(runner.Dataset.from_arrays(np.ones(10), y, rate=1))
    samples = plan_of(dataset).pipeline.samples(dataset)[0]
    np.testing.assert_array_equal(samples.truth, [[1, np.nan], [0, 1]])
    # A model's label for which these data have no column is unknown, too.
    assert np.isnan(LabelSet().as_in_training(samples, ["c"]).truth).all()


@pytest.mark.parametrize(
    ("data", "word", "message"),
    [
        (label_frame(), "target.per=subject", "both present and absent within the subject"),
        (label_frame(), "windowing.label=last", "windowing.label=majority"),
        (label_frame(), "objective=accuracy", "no metric 'accuracy'"),
        (diagnoses(4), "target.per=subject", "No label can be scored"),
    ],
)
def test_what_makes_no_sense_is_refused(data, word, message):
    with pytest.raises((ConfigError, DataError), match=message):
        experiment_of(data, word)
