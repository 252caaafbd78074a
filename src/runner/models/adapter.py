"""Lets other libraries' classifiers run on the features, or the windows, of samples."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self, get_args, runtime_checkable

import numpy as np
import pandas as pd
from sklearn.base import clone, is_regressor
from sklearn.dummy import DummyClassifier

from runner.core.carried import row_by_row
from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.models.base import Classifier
from runner.models.channel_scales import channel_scales, scaled_windows
from runner.models.foreign import Axes, has_probabilities, is_torch_module, window_axes
from runner.models.margins import margins_to_proba
from runner.models.networks.own import Network
from runner.utilities.text import some_of

UNCALIBRATED = "The p_ columns rank the classes, but are not calibrated probabilities."


@runtime_checkable
class WarnsOfCost(Protocol):
    """A scikit-learn classifier that can tell when it is about to be slow."""

    def cost_warning(self, n_rows: int) -> str | None: ...


@dataclass(eq=False, repr=False)
class OnFeatures(Classifier):
    """Runs another library's classifier on the features of samples.

    For a classifier without probabilities, `predict_proba` is the softmax of its margins.
    """

    classifier: Any
    """Anything with `fit` and `predict`."""

    learned_codes_ = False
    """Whether the classifier knows the classes by their numbers in `classes_`."""

    def __post_init__(self) -> None:
        if _is_regressor(self.classifier):
            raise ConfigError(
                f"{type(self.classifier).__name__} is a regressor: it predicts numbers, and this "
                "run scores classes. Add target=value, or use the library's classifier instead."
            )

    def inputs(self, samples: Samples) -> np.ndarray:
        """What the classifier is given."""
        return samples.features

    def fit(self, samples: Samples) -> Self:
        samples = samples.labelled()
        inputs = self.inputs(samples)
        codes, self.classes_ = pd.factorize(samples.labels, sort=True)
        # Most classifiers refuse a single class, which a small fold or cluster can have.
        template = self.classifier if len(self.classes_) > 1 else DummyClassifier()
        # scikit-learn reads the name "0" as a number when it weighs classes, and then loses it.
        if _class_weights(template) and any(map(_is_integer, self.classes_)):
            return self._fit_codes(template, inputs, codes)
        self.classifier_ = clone(template, safe=False)
        try:
            # Names where possible, so that settings which name a class mean what the user wrote.
            self.classifier_.fit(inputs, self.classes_.astype(str)[codes])
        except (ValueError, TypeError) as refusal:  # XGBoost, for one, takes only numbers
            try:
                return self._fit_codes(template, inputs, codes)
            except (ValueError, TypeError):
                raise refusal from None
        return self

    def _fit_codes(self, template: Any, features: np.ndarray, codes: np.ndarray) -> Self:
        self.classifier_, self.learned_codes_ = clone(template, safe=False), True
        code_of = {name: code for code, name in enumerate(self.classes_)}
        for key, weights in _class_weights(template).items():
            if isinstance(weights, dict):
                # As scikit-learn does, allow a weight for a class that this fold lacks.
                known = {code_of[str(n)]: own for n, own in weights.items() if str(n) in code_of}
                if len(known) < min(len(weights), len(code_of)):
                    raise ValueError(f"{key} names {list(weights)}, which are not the classes")
                self.classifier_.set_params(**{key: known})
        self.classifier_.fit(features, codes)
        return self

    @property
    def calibrated(self) -> bool:
        return has_probabilities(self.classifier)

    def caveats(self) -> list[str]:
        return [] if self.calibrated else [UNCALIBRATED]

    def cost_warning(self, n_rows: int) -> str | None:
        model = self.classifier
        return model.cost_warning(n_rows) if isinstance(model, WarnsOfCost) else None

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return row_by_row(self, self.inputs(samples), self._proba)

    def _proba(self, features: np.ndarray) -> np.ndarray:
        model = self.classifier_
        if has_probabilities(model):
            return self._in_class_order(np.asarray(model.predict_proba(features), dtype=float))
        if not hasattr(model, "decision_function"):
            return self._one_hot(np.asarray(model.predict(features)).reshape(len(features)))
        return self._in_class_order(margins_to_proba(model.decision_function(features)))

    def _in_class_order(self, proba: np.ndarray) -> np.ndarray:
        """scikit-learn sorts its classes, but another library may list them as it met them."""
        known = range(len(self.classes_)) if self.learned_codes_ else self.classes_
        if proba.shape[1:] != (len(known),):
            raise ConfigError(
                f"{type(self.classifier).__name__} gives scores of shape {proba.shape} for "
                f"{len(known)} classes. It must give a column for each class."
            )
        own = list(map(str, getattr(self.classifier_, "classes_", known)))
        wanted = list(map(str, known))
        return proba[:, list(map(own.index, wanted))] if set(own) == set(wanted) else proba

    def _one_hot(self, predicted: np.ndarray) -> np.ndarray:
        known = np.arange(len(self.classes_)) if self.learned_codes_ else self.classes_
        chosen = np.equal.outer(predicted.astype(object), known)
        if not (is_class := chosen.any(axis=1)).all():
            raise ConfigError(
                f"{type(self.classifier).__name__} predicts {predicted[~is_class][0]}, which is "
                f"not one of the classes {some_of(list(self.classes_))}. Is it a regressor? "
                "Use a classifier."
            )
        return np.asarray(chosen, float)


@dataclass(eq=False, repr=False)
class OnWindows(OnFeatures):
    """For a classifier of time series, which takes each window whole and not as features."""

    needs: ClassVar[frozenset[str]] = frozenset({"windows"})
    axes: Axes | None = None
    """(windows, channels, samples) or (windows, samples, channels). None: as its library does."""
    scale: bool = True
    """Z-score each channel by the training part."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.axes or window_axes(self.classifier)) not in get_args(Axes):
            raise ConfigError(
                f"Say how {type(self.classifier).__name__} takes windows: axes=channels_first for "
                "(windows, channels, samples), or axes=channels_last."
            )

    def fit(self, samples: Samples) -> Self:
        self.scales_ = channel_scales(samples.labelled().windows())
        return super().fit(samples)

    def inputs(self, samples: Samples) -> np.ndarray:
        windows = scaled_windows(samples.windows(), self.scales_, self.scale)
        if (self.axes or window_axes(self.classifier)) == "channels_last":
            return windows
        return np.ascontiguousarray(windows.transpose(0, 2, 1))


def _is_regressor(model: Any) -> bool:
    with suppress(AttributeError, TypeError):  # a model without scikit-learn's tags
        return bool(is_regressor(model))
    return False


def _class_weights(model: Any) -> dict[str, Any]:
    """Every `class_weight` that is set in a model or in its steps."""
    settings = model.get_params() if hasattr(model, "get_params") else {}
    return {key: value for key, value in settings.items() if key.endswith("class_weight") and value}


def _is_integer(name: str) -> bool:
    try:
        int(name)
    except ValueError:
        return False
    return True


def as_classifier(model: Any) -> Classifier:
    """The model itself if it takes samples, else wrapped to take them."""
    if isinstance(model, Classifier):
        return model
    if is_torch_module(model):
        return Network(model)
    return OnWindows(model) if window_axes(model) else OnFeatures(model)
