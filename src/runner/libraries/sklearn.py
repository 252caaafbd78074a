"""Private state and checks of scikit-learn's estimators. The library is not imported for them."""

from typing import Any

import numpy as np

from runner.libraries.guard import Library

SKLEARN = Library("scikit-learn", "1.9.1")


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
