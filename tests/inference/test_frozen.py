"""Frozen estimators against scikit-learn's own answers."""

import json
from dataclasses import replace

import numpy as np
import pytest
import skops.io
from sklearn import ensemble, linear_model
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import (
    AdaBoostClassifier,
    ExtraTreesClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, RidgeClassifier, SGDClassifier
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR, LinearSVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from runner.models.frozen.conversion import KINDS, freeze
from runner.storage.model_folder import read_model, write_model

ESTIMATORS = [
    RandomForestClassifier(5, class_weight="balanced"),
    ExtraTreesClassifier(5, min_samples_leaf=2),
    DecisionTreeClassifier(min_samples_split=1000),  # a root that is a leaf
    HistGradientBoostingClassifier(max_iter=5, min_samples_leaf=3),
    *(SVC(kernel=kernel, coef0=0.3) for kernel in ("rbf", "linear", "poly", "sigmoid")),
    LinearSVC(),
    LogisticRegression(),
    DummyClassifier(),
    make_pipeline(StandardScaler(), RidgeClassifier()),
    make_pipeline(StandardScaler(with_mean=False), LogisticRegression(fit_intercept=False)),
    make_pipeline(Nystroem(gamma=0.2, n_components=9), SGDClassifier(average=True)),
    *(GaussianMixture(2, covariance_type=kind) for kind in ("diag", "full", "tied", "spherical")),
]
REGRESSORS = [
    ensemble.RandomForestRegressor(5),
    ensemble.ExtraTreesRegressor(5),
    DecisionTreeRegressor(),
    *(
        ensemble.HistGradientBoostingRegressor(loss, max_iter=5, min_samples_leaf=3)
        for loss in ("absolute_error", "poisson")
    ),
    *(SVR(kernel=kernel, coef0=0.3) for kernel in ("rbf", "poly")),
    SVR(epsilon=100),  # without any support vector
    *(getattr(linear_model, name)() for name in ("LinearRegression", "RidgeCV", "HuberRegressor")),
    *(
        kind(alpha=0.01)
        for kind in (linear_model.Ridge, linear_model.Lasso, linear_model.ElasticNet)
    ),
]
METHODS = ("predict_proba", "decision_function")


def data(n_classes, dtype=float):
    """Training rows, their classes, and more new rows than are predicted at a time."""
    random, codes = np.random.default_rng(0), np.arange(90) % n_classes
    rows = random.normal(size=(690, 6)).astype(dtype)
    return rows[:90] + (codes[:, None] % 3).astype(dtype), np.array(list("abcd"))[codes], rows[90:]


def assert_alike(found, original, rows):
    methods = ["score_samples"] if isinstance(original, GaussianMixture) else METHODS
    method = next(name for name in methods if hasattr(original, name))
    assert method == next(name for name in methods if hasattr(found, name))
    expected = getattr(original, method)(rows)
    rounding = 1000 * np.finfo(expected.dtype).eps
    np.testing.assert_allclose(
        getattr(found, method)(rows), expected, rounding, rounding, strict=True
    )


def write_format_1(folder, parts):
    """As the first release did: scikit-learn's objects as they are."""
    skops.io.dump(parts, folder / "pipeline.skops")
    (folder / "model.json").write_text(json.dumps({"format_version": 1}))


def test_every_kind_is_tried():
    steps = [step for own in ESTIMATORS for _, step in getattr(own, "steps", ())]
    assert {type(own).__name__ for own in [*ESTIMATORS, *steps, *REGRESSORS]} == set(KINDS)


@pytest.mark.parametrize("template", ESTIMATORS, ids=str)
def test_frozen_stored_and_migrated_estimators_answer_as_the_original(template, tmp_path):
    for n_classes, dtype in ((2, np.float32), (4, np.float64)):
        X, y, new = data(n_classes, dtype)
        parts = {"fitted": clone(template).fit(X, y), "template": template}
        for write in (write_format_1, lambda folder, parts: write_model(folder, parts, {})):
            write(tmp_path, parts)
            found = read_model(tmp_path)[0]
            assert type(found["fitted"]).__module__.startswith("runner.models.frozen")
            assert_alike(found["fitted"], parts["fitted"], new)
            assert repr(found["template"]) == repr(template)


@pytest.mark.parametrize("template", REGRESSORS, ids=str)
def test_a_stored_regressor_answers_as_the_original(template, tmp_path):
    X, _, new = data(3)
    fitted = make_pipeline(StandardScaler(), clone(template)).fit(X, np.exp(X[:, 0] / 2))
    write_model(tmp_path, {"fitted": fitted}, {})
    found = read_model(tmp_path)[0]["fitted"]
    assert type(found).__module__.startswith("runner.models.frozen")
    np.testing.assert_allclose(found.predict(new), fitted.predict(new), 1e-10, 1e-10)


@pytest.mark.parametrize("template", ESTIMATORS[:4], ids=str)
def test_trees_route_missing_values_and_those_at_a_threshold(template):
    X, y, new = data(3)
    X, new = X.round(), (2 * new).round() / 2 + 1e-9  # single precision loses the 1e-9
    X[::4, :3], new[::3, 1:] = np.nan, np.nan
    fitted = clone(template).fit(X, y)
    assert_alike(freeze(fitted), fitted, new)


def test_a_precomputed_kernel():
    X, y, new = data(3)
    fitted = SVC(kernel="precomputed").fit(X @ X.T, y)
    assert_alike(freeze(fitted), fitted, new @ X.T)


@pytest.mark.parametrize(
    "template",
    [
        SVC(decision_function_shape="ovo"),
        SGDClassifier("log_loss"),
        HistGradientBoostingClassifier(max_iter=2, categorical_features=[0]),
        DummyClassifier(strategy="most_frequent"),
        AdaBoostClassifier(n_estimators=2),
        make_pipeline(PCA(2), LogisticRegression()),
    ],
    ids=str,
)
def test_what_has_no_frozen_form_is_kept_as_it_is(template, tmp_path):
    X, y, new = data(4)
    X[:, 0], new[:, 0] = X[:, 0] > 1, new[:, 0] > 1
    parts = {"fitted": clone(template).fit(X, y)}
    for write in (write_format_1, lambda folder, parts: write_model(folder, parts, {})):
        write(tmp_path, parts)
        found = read_model(tmp_path, ["sklearn", "_loss"])[0]["fitted"]
        assert type(found) is type(template)
        assert_alike(found, parts["fitted"], new)


class Holder:
    """A plug-in, which may ask its forest for more than predictions."""


def test_a_plug_in_keeps_its_own_forest(tmp_path):
    X, y, new = data(3)
    (holder := Holder()).forest = RandomForestClassifier(2).fit(X, y)
    for write in (write_format_1, lambda folder, parts: write_model(folder, parts, {})):
        write(tmp_path, {"shared": holder.forest, "plug_in": holder})
        found = read_model(tmp_path, [__name__])[0]
        assert np.array_equal(found["plug_in"].forest.apply(new), holder.forest.apply(new))
        assert_alike(found["shared"], holder.forest, new)


def test_settings_that_came_or_went_between_versions(tmp_path):
    template = RandomForestClassifier(7)
    template.since_removed = True
    del template.max_features
    write_model(tmp_path, {"template": template}, {})
    found = read_model(tmp_path)[0]["template"]
    assert vars(found).keys() == vars(RandomForestClassifier()).keys()
    assert found.get_params() == RandomForestClassifier(7).get_params()


def test_bad_rows_and_damaged_trees_are_errors_and_not_answers():
    X, y, new = data(3)
    with pytest.raises(ValueError, match="missing or infinite"):
        freeze(LogisticRegression().fit(X, y)).predict_proba(new * np.nan)
    forest = freeze(RandomForestClassifier(2).fit(X, y))
    with pytest.raises(ValueError, match="takes 6 features"):
        forest.predict_proba(new[:, :5])
    for damage in ({"children": 0 * forest.trees.children}, {"feature": forest.trees.feature + 6}):
        with pytest.raises((ValueError, IndexError)):
            replace(forest, trees=replace(forest.trees, **damage)).predict_proba(new)
