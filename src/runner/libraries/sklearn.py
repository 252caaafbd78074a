"""What differs between scikit-learn's versions: private state, checks and renamed settings.

Importing this module does not import the library.
"""

import inspect
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from runner.libraries.guard import Library

SKLEARN = Library("scikit-learn", "1.9.1")


def logistic_regression(**settings: Any) -> Any:
    """A `LogisticRegression` that takes `C` and uses L-BFGS under any version."""
    from sklearn.linear_model import LogisticRegression

    settings.setdefault("solver", "lbfgs")
    return LogisticRegression(**current_settings(LogisticRegression, settings))


def current_settings(kind: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments for a class, as the installed version names them.

    scikit-learn 1.10 replaces the `C` of `LogisticRegression` by `alpha`, which is 1 / C. Configs
    and stored models may hold either. Invalid values are left for the library to refuse.
    """
    current = dict(settings)
    package = str(getattr(kind, "__module__", "")).partition(".")[0]
    if (package, getattr(kind, "__name__", "")) != ("sklearn", "LogisticRegression"):
        return current
    # A stored estimator holds this word for each deprecated setting that was left unset.
    current = {n: v for n, v in current.items() if not (isinstance(v, str) and v == "deprecated")}
    has_alpha = "alpha" in inspect.signature(kind).parameters
    old, new = ("C", "alpha") if has_alpha else ("alpha", "C")
    value: Any = current.get(old)
    if new not in current and isinstance(value, Real):
        if float(value) > 0:
            current[new] = 1 / current.pop(old)
        elif value == 0 and old == "alpha":
            del current[old]
            current[new] = math.inf
    return current


def validate_parameters(estimator: Any) -> None:
    """By scikit-learn's schema. One that is inherited does not bind a class with its own `fit`."""
    for base in type(estimator).__mro__:
        if "_parameter_constraints" in vars(base):
            with SKLEARN.guard():
                validate = estimator._validate_params
            validate()
            return
        if "fit" in vars(base) and not base.__module__.startswith("sklearn."):
            return


def is_search(estimator: Any) -> bool:
    """Whether it is a hyperparameter search, such as `GridSearchCV`."""
    return hasattr(type(estimator), "_run_search")


# The functions below also read the attributes that an older model has stored. Those have no
# properties, so a public one such as `n_support_` cannot be used.


def support_counts(svc: Any) -> np.ndarray:
    """The number of support vectors of each class."""
    with SKLEARN.guard():
        return svc._n_support


def fitted_gamma(svc: Any) -> float:
    """The number that `gamma="scale"` or `"auto"` came to."""
    with SKLEARN.guard():
        return float(svc._gamma)


def boosted_trees(boosting: Any) -> list[np.ndarray]:
    """The nodes of each tree of a `HistGradientBoostingClassifier`, iteration by iteration."""
    with SKLEARN.guard():
        return [tree.nodes for iteration in boosting._predictors for tree in iteration]


def boosting_baseline(boosting: Any) -> np.ndarray:
    """The scores to which the trees are added."""
    with SKLEARN.guard():
        return np.ravel(boosting._baseline_prediction)
