"""The runner's solver against libsvm."""

import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from runner.models import smo
from runner.models.frozen.kernels import SolvedVectors
from runner.models.gram import symmetric_exp
from runner.models.svm import Svm


def problem(n_classes, seed):
    shares = np.random.default_rng(seed).dirichlet([3] * n_classes)
    X, y = make_classification(
        900, 8, n_informative=5, n_classes=n_classes, weights=shares, flip_y=0.1, random_state=seed
    )
    X[:40] = X[40:80]  # equal rows, some of unequal classes
    return X[:700], np.array(list("dcbae"))[y[:700]], X[700:]


@pytest.mark.parametrize("n_classes", [2, 3, 5])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"C": 10.0, "gamma": 0.3},
        {"C": 0.001},
        {"class_weight": None},
        {"class_weight": {"d": 3}},
    ],
    ids=str,
)
def test_it_reaches_libsvms_optimum(n_classes, settings):
    X, y, unseen = problem(n_classes, seed=n_classes)
    settings = {"class_weight": "balanced", "tol": 1e-6} | settings
    ours, theirs = Svm(**settings).fit(X, y), SVC(**settings).fit(X, y)
    assert isinstance(ours.machine_, SolvedVectors)
    np.testing.assert_array_equal(ours.classes_, theirs.classes_)
    close = np.isclose(ours.decision_function(unseen), theirs.decision_function(unseen), atol=1e-3)
    assert close.mean() > 0.995  # a margin near 0 may turn a whole vote


def test_a_problem_that_takes_too_long_goes_to_libsvm():
    X, y, unseen = problem(2, seed=0)
    ours, theirs = (kind(C=3e3, class_weight=None).fit(X[:, :2], y) for kind in (Svm, SVC))
    assert isinstance(ours.machine_, SVC)
    assert (ours.predict(unseen[:, :2]) == theirs.predict(unseen[:, :2])).mean() > 0.98


def test_the_argmax_matches_numpy():
    for values in np.random.default_rng(0).normal([[-9], [0], [9]], 1, (3, 101)).astype(np.float32):
        assert smo._argmax(values) == values.argmax()


@pytest.mark.parametrize(("n_rows", "gamma"), [(1, 1.0), (128, 0.1), (301, 0.01), (200, 50.0)])
def test_the_gram_matrix_is_scikit_learns(n_rows, gamma):
    rows = np.random.default_rng(n_rows).normal(size=(n_rows, 7))
    squares, ones = np.square(rows).sum(axis=1), np.ones(n_rows)
    left = gamma * np.column_stack([2 * rows, -squares, -ones])
    gram = symmetric_exp(left, np.vstack([rows.T, ones, squares]))
    np.testing.assert_allclose(gram, rbf_kernel(rows, gamma=gamma), atol=1e-6)


def test_argmax_finds_the_last_of_the_largest():
    rng = np.random.default_rng(0)
    for size in range(1, 70):
        values = rng.integers(-9, size % 7 - 3, size).astype(np.float32) / 3
        assert smo._argmax(values) == np.flatnonzero(values == values.max())[-1]


@pytest.mark.parametrize("n_rows", [200, 700], ids=["libsvm", "compiled"])
@pytest.mark.parametrize("scale", [1e-100, 1e-25, 1e-19, 1e19, 1e25, 1e100])
def test_the_unit_of_the_features_does_not_matter(scale, n_rows):
    X, y = make_classification(n_rows, 6, n_informative=4, n_classes=3, random_state=0)
    reference = SVC(class_weight="balanced", tol=1e-5).fit(X, y)
    fitted = Svm(tol=1e-5).fit(X * scale, y)
    assert isinstance(fitted.machine_, SolvedVectors) == (n_rows == 700)
    assert fitted.decision_function(X * scale) == pytest.approx(
        reference.decision_function(X), abs=1e-3
    )
