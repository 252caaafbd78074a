"""Which of scikit-learn's estimators have a frozen form, and how they get it.

An estimator is given either as itself or as `Remains`, so that one conversion serves both saving
and the opening of models that were stored with scikit-learn's own state.
"""

import importlib
import inspect
from collections.abc import Callable
from typing import Any

from runner.libraries.sklearn import current_settings
from runner.models.frozen.base import NotFreezable
from runner.models.frozen.kernels import KernelMap, SupportVectors
from runner.models.frozen.linear import Chain, Linear, Logistic, Prior, Scaler
from runner.models.frozen.mixture import Mixture
from runner.models.frozen.regressors import BoostedSum, ForestMean, KernelSum, LinearSum
from runner.models.frozen.trees import Boosting, Forest


class Remains:
    """The stored attributes of one of scikit-learn's objects. None of its code has seen them."""

    _stored_class: str

    def __new__(cls, name: str, state: Any) -> "Remains":
        remains = super().__new__(cls)
        vars(remains).update(state if isinstance(state, dict) else {}, _stored_class=name)
        return remains


class Restored:
    """Calling it gives a fitted estimator's frozen form, or an unfitted one of today's version."""

    def __new__(cls, remains: Remains) -> Any:
        return freeze(remains) if is_fitted(remains) else _rebuilt(remains)


def _chain(pipeline: Any) -> Chain:
    return Chain([(name, freeze(step)) for name, step in pipeline.steps])


_LINEAR_REGRESSORS = (
    "LinearRegression",
    "Ridge",
    "RidgeCV",
    "Lasso",
    "ElasticNet",
    "HuberRegressor",
)
KINDS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "RandomForestClassifier": ("ensemble", Forest.of),
    "ExtraTreesClassifier": ("ensemble", Forest.of),
    "DecisionTreeClassifier": ("tree", Forest.of),
    "HistGradientBoostingClassifier": ("ensemble", Boosting.of),
    "SVC": ("svm", SupportVectors.of),
    "LinearSVC": ("svm", Linear.of),
    "LogisticRegression": ("linear_model", Logistic.of),
    "RidgeClassifier": ("linear_model", Linear.of),
    "SGDClassifier": ("linear_model", Linear.of),
    "RandomForestRegressor": ("ensemble", ForestMean.of),
    "ExtraTreesRegressor": ("ensemble", ForestMean.of),
    "DecisionTreeRegressor": ("tree", ForestMean.of),
    "HistGradientBoostingRegressor": ("ensemble", BoostedSum.of),
    "SVR": ("svm", KernelSum.of),
    **dict.fromkeys(_LINEAR_REGRESSORS, ("linear_model", LinearSum.of)),
    "GaussianMixture": ("mixture", Mixture.of),
    "DummyClassifier": ("dummy", Prior.of),
    "StandardScaler": ("preprocessing", Scaler.of),
    "Nystroem": ("kernel_approximation", KernelMap.of),
    "Pipeline": ("pipeline", _chain),
}
"""By class name: its public module within scikit-learn, and its conversion."""


def kind_of(estimator: Any) -> str | None:
    """Its name among `KINDS`. A subclass has none, since it may predict in its own way."""
    if isinstance(estimator, Remains):
        name = estimator._stored_class
    elif type(estimator).__module__.startswith("sklearn."):
        name = type(estimator).__name__
    else:
        return None
    return name if name in KINDS else None


def is_fitted(estimator: Any) -> bool:
    if kind_of(estimator) == "Pipeline":
        return any(is_fitted(step) for _, step in estimator.steps)
    return any(name.endswith("_") for name in getattr(estimator, "__dict__", ()))


def freeze(fitted: Any) -> Any:
    """Raises NotFreezable for other kinds, and for a state that is not laid out as expected."""
    if (kind := kind_of(fitted)) is None:
        raise NotFreezable(type(fitted).__name__)
    try:
        return KINDS[kind][1](fitted)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise NotFreezable(f"{kind}: {error}") from error


def _rebuilt(value: Any) -> Any:
    """With the settings that this version still has, and its defaults for those that are new."""
    if type(value) in (list, tuple):
        return type(value)(map(_rebuilt, value))
    if not isinstance(value, Remains):
        return value
    if (name := kind_of(value)) is None:
        raise NotFreezable(value._stored_class)
    kind = getattr(importlib.import_module(f"sklearn.{KINDS[name][0]}"), name)
    stored = current_settings(kind, vars(value))
    known = inspect.signature(kind).parameters.keys() & stored.keys()
    return kind(**{setting: _rebuilt(stored[setting]) for setting in known})
