from dataclasses import replace

import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from runner.models import svm
from runner.models.adapter import OnFeatures
from runner.models.gmm import Gmm
from runner.models.lda import Lda
from runner.models.mlp import Mlp
from runner.models.scaled import Scaled, compact
from runner.models.selection import ForwardSelection
from runner.models.svm import Svm
from runner.utilities.arrays import column_statistics
from tests.support.builders import noisy_runs
from tests.support.objects import prepared, scored


@pytest.fixture(params=[2, 3], ids=["two classes", "three classes"])
def data(request):
    weights = [0.7, 0.3] if request.param == 2 else [0.6, 0.3, 0.1]
    x, y = make_classification(
        500, 8, n_informative=5, n_classes=request.param, weights=weights, random_state=0
    )
    return x[:400], y[:400], x[400:]


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly"])
@pytest.mark.parametrize("most_rows", [10, 9000])
def test_svm_is_scikit_learns(data, kernel, most_rows, monkeypatch):
    monkeypatch.setattr(svm, "_MAX_GRAM_ROWS", most_rows)
    x, y, new = data
    ours = Svm(kernel, C=2).fit(x, y)
    theirs = SVC(kernel=kernel, C=2, class_weight="balanced", break_ties=True).fit(x, y)
    np.testing.assert_allclose(
        ours.decision_function(new), theirs.decision_function(new), atol=0.01
    )
    assert (ours.predict(new) == theirs.predict(new)).all()


def test_the_kernel_approximation_mostly_agrees_and_silences_the_warning(data):
    x, y, new = data
    assert (
        np.mean(Svm(n_components=200).fit(x, y).predict(new) == Svm().fit(x, y).predict(new)) > 0.85
    )
    assert "n_components" in Svm().cost_warning(50_000)
    assert Svm(n_components=200).cost_warning(50_000) is Svm().cost_warning(5_000) is None


def test_lda_is_scikit_learns(data):
    x, y, new = data
    expected = LinearDiscriminantAnalysis("lsqr", "auto").fit(x, y).predict_proba(new)
    np.testing.assert_allclose(Lda(class_weight=None).fit(x, y).predict_proba(new), expected)


def test_lda_copes_with_more_features_than_rows():
    rng = np.random.default_rng(0)
    y = np.arange(60) % 2
    x = rng.normal(size=(60, 3000)) + 0.4 * y[:, None]
    assert (Lda().fit(x[:40], y[:40]).predict(x[40:]) == y[40:]).all()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_mlp_is_scikit_learns(data):
    x, y, new = data
    theirs = MLPClassifier(max_iter=5, batch_size=16, random_state=0).fit(x.astype(np.float32), y)
    ours = Mlp(max_iter=5, class_weight=None).fit(x, y)
    np.testing.assert_allclose(ours.predict_proba(new), theirs.predict_proba(new), atol=1e-3)


@pytest.mark.parametrize("model", [Mlp, Lda, Svm, Gmm])
def test_class_weights_favour_the_rare_class(model):
    rng = np.random.default_rng(0)
    y = (rng.random(600) < 0.1).astype(int)
    x = rng.normal(size=(600, 2)) + y[:, None]
    plain, balanced = (
        model(class_weight=w).fit(x, y).predict(x)[y == 1].mean() for w in (None, "balanced")
    )
    assert balanced > plain + 0.2


def test_one_diagonal_component_is_naive_bayes(data):
    x, y, new = data
    ours = Gmm(n_components=1, reg_covar=1e-9).fit(x, y).predict_proba(new)
    np.testing.assert_allclose(ours, GaussianNB().fit(x, y).predict_proba(new), atol=1e-6)


def test_scaling_uses_training_statistics_and_lets_no_nan_through():
    train, test = noisy_runs(), noisy_runs(1, seed=1)
    test.features[0] = [np.nan, np.inf, -np.inf]
    scaled = Scaled(Lda()).fit(train).transform(test).features
    assert scaled[0].tolist() == [0, 0, 0]
    np.testing.assert_allclose(
        scaled[1:], StandardScaler().fit(train.features).transform(test.features[1:])
    )


def test_a_training_part_with_one_class_predicts_it():
    samples = noisy_runs(1, "AAAA")
    assert set(OnFeatures(Svm()).fit(samples).predict(samples)) == {"A"}


@pytest.mark.parametrize("judge", ["lda", "model"])
def test_selection_prefers_what_carries_over_to_other_people(judge):
    samples = noisy_runs(6)
    rng = np.random.default_rng(0)
    # Within each person this column is exact, but its code differs from one person to the next.
    codes = np.unique(samples.labels, return_inverse=True)[1]
    private = np.concatenate([rng.permutation(3)[codes[rows]] for rows in samples.sequences()])
    features = np.column_stack([rng.normal(size=len(samples)), private, samples.features])
    samples = replace(samples, features=features, feature_names=("noise", "private", "x", "y", "z"))
    chosen = ForwardSelection(GaussianNB(), n_features=2, judge=judge).fit(samples)
    assert set(chosen.tables()["selected_features"]["feature"]) < {"x", "y", "z"}
    assert chosen.estimator_.classifier_.n_features_in_ == 2


@pytest.mark.parametrize("shrinkage", ["auto", 0.3, None])
@pytest.mark.parametrize(("n_classes", "class_weight"), [(2, None), (3, "balanced")])
def test_lda_in_blocks_is_scikit_learns(shrinkage, n_classes, class_weight, monkeypatch):
    rng = np.random.default_rng(n_classes)
    y = rng.integers(0, 5, 150) % n_classes
    x = rng.normal(size=(150, 6)) @ rng.normal(size=(6, 6)) + y[:, None]
    x[:, 2] = 4
    whole = Lda(shrinkage, class_weight).fit(x, y)
    monkeypatch.setattr("runner.models.lda._MOST_CELLS_AT_ONCE", 0)
    monkeypatch.setattr("runner.utilities.arrays._BLOCK_CELLS", 100)
    in_blocks = Lda(shrinkage, class_weight).fit(x, y)
    np.testing.assert_allclose(in_blocks.predict_proba(x), whole.predict_proba(x), atol=1e-8)


def test_column_statistics_in_blocks_are_numpys(monkeypatch):
    monkeypatch.setattr("runner.utilities.arrays._BLOCK_CELLS", 20)
    values = np.random.default_rng(0).normal(3, 2, (50, 3))
    values[::7, 1] = np.nan
    expected = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    np.testing.assert_allclose(column_statistics(values), expected)


def test_a_large_table_in_single_precision_gives_the_same_answers(monkeypatch):
    exact = scored(model="lda", features="base").predictions
    monkeypatch.setattr("runner.models.scaled._COMPACT_FROM_CELLS", 10)
    assert prepared(features="base")[1].samples.features.dtype == np.float32
    rough = scored(model="lda", features="base").predictions
    np.testing.assert_allclose(rough.filter(like="p_"), exact.filter(like="p_"), atol=1e-4)
    assert compact(1.7e9 + np.arange(40.0)[:, None]).dtype == float
