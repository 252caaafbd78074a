"""The regression form of each model that has one."""

from contextlib import suppress
from typing import Any

from sklearn.base import is_classifier

from runner.core.errors import ConfigError
from runner.models.auto.model import Auto
from runner.models.auto.values import AutoRegressor
from runner.models.base import Estimator
from runner.models.foreign import is_torch_module, window_axes
from runner.models.networks.classifier import NetworkClassifier
from runner.models.networks.own import Network
from runner.models.regression.adapter import (
    NetworkRegressor,
    RegressorOnFeatures,
    RegressorOnWindows,
)

_FORMS: dict[str, dict[str, Any]] = {
    "runner.models.svm.Svm": {"_target_": "runner.models.regression.svm.SvmRegressor"},
    "runner.models.mlp.Mlp": {"_target_": "runner.models.mlp.MlpRegressor"},
    "sklearn.linear_model.RidgeClassifier": {"_target_": "sklearn.linear_model.Ridge"},
    "sklearn.ensemble.RandomForestClassifier": {
        "_target_": "sklearn.ensemble.RandomForestRegressor",
        "max_features": 1 / 3,  # as Breiman advised; scikit-learn would try all at every split
    },
    "sklearn.ensemble.ExtraTreesClassifier": {"_target_": "sklearn.ensemble.ExtraTreesRegressor"},
    "sklearn.ensemble.HistGradientBoostingClassifier": {
        "_target_": "sklearn.ensemble.HistGradientBoostingRegressor"
    },
}
"""By a classifier's `_target_`: its regressor, with any defaults."""


def regression_node(node: dict[str, Any]) -> dict[str, Any]:
    """The config of a model's regression form, with the settings that were given."""
    if (form := _FORMS.get(node.get("_target_", ""))) is None:
        return node
    if node.get("class_weight") not in (None, "balanced"):
        raise ConfigError("model.class_weight weighs classes, and target=value has none.")
    return form | {key: own for key, own in node.items() if key not in ("_target_", "class_weight")}


def as_regressor(model: Any) -> Estimator:
    """The model itself if it takes samples and predicts no classes, else its regression form."""
    if isinstance(model, Auto):
        if model.use_order:
            raise ConfigError("auto.use_order learns an order of classes, and a value has none.")
        return AutoRegressor(model.causal, model.one_window, seed=model.seed)
    if is_torch_module(model):
        return NetworkRegressor(Network(model))
    if isinstance(model, NetworkClassifier):
        return NetworkRegressor(model)
    if _predicts_classes(model):
        raise ConfigError(
            f"{type(model).__name__} is a classifier, and target=value needs a regressor. Use "
            "model=ridge, svm, rf, boosting, mlp, cnn, lstm or auto, or any scikit-learn regressor."
        )
    if isinstance(model, Estimator):
        return model
    if not (hasattr(model, "fit") and hasattr(model, "predict")):
        raise ConfigError(
            "model must be a regressor with fit and predict methods, or a torch module, and not a "
            f"{type(model).__name__}."
        )
    axes = window_axes(model)
    return RegressorOnWindows(model, axes) if axes else RegressorOnFeatures(model)


def _predicts_classes(model: Any) -> bool:
    if isinstance(model, Estimator):
        return model.predicts_classes
    with suppress(AttributeError, TypeError):  # a model without scikit-learn's tags
        return bool(is_classifier(model))
    return hasattr(model, "predict_proba")
