"""LogisticRegression's penalty is `C` up to scikit-learn 1.9, and `alpha` = 1 / C from 1.10."""

import math

import numpy as np
import pytest
from scipy.special import expit

from runner.config.parts import build
from runner.core.errors import ConfigError
from runner.libraries.sklearn import current_settings, logistic_regression
from runner.models.frozen.conversion import Remains, Restored

TARGET = {"_target_": "sklearn.linear_model.LogisticRegression"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "make",
    [
        lambda: logistic_regression(C=0.04),
        lambda: build(TARGET | {"C": 0.04}, "model", 0),
        lambda: build(TARGET | {"alpha": 25}, "model", 0),
        lambda: Restored(Remains("LogisticRegression", {"C": 0.04})),
        lambda: Restored(Remains("LogisticRegression", {"C": "deprecated", "alpha": 25.0})),
    ],
    ids=["in code", "C in a config", "alpha in a config", "stored by 1.9", "stored by 1.10"],
)
def test_either_spelling_gives_the_same_penalty_without_a_warning(make):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 3))
    y = X @ [1, -2, 0.5] + rng.normal(size=200) > 0
    model = make().set_params(tol=1e-9).fit(X, y)
    weights = model.coef_[0]
    # At the optimum, the gradient of the log loss balances that of the penalty.
    assert X.T @ (y - expit(X @ weights + model.intercept_)) == pytest.approx(25 * weights, 1e-4)


def test_a_version_without_c_gets_alpha():
    class LogisticRegression:
        __module__ = "sklearn.linear_model._logistic"

        def __init__(self, alpha=1.0, tol=1e-4): ...

    assert current_settings(LogisticRegression, {"C": 0.5, "tol": 1}) == {"alpha": 2, "tol": 1}
    assert current_settings(LogisticRegression, {"C": math.inf}) == {"alpha": 0}
    LogisticRegression.__module__ = "another_library"
    assert current_settings(LogisticRegression, {"C": 0.5}) == {"C": 0.5}


@pytest.mark.parametrize("value", [0, -1, "high"])
def test_an_invalid_c_is_refused_by_its_own_name(value):
    with pytest.raises(ConfigError, match="'C'"):
        build(TARGET | {"C": value}, "model", 0)
