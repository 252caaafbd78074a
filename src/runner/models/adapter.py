"""Lets any scikit-learn classifier run on the features of samples."""

from dataclasses import dataclass
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyClassifier

from runner.core.samples import Samples
from runner.models.base import Classifier
from runner.models.margins import margins_to_proba

UNCALIBRATED = "The p_ columns rank the classes, but are not calibrated probabilities."


@runtime_checkable
class WarnsOfCost(Protocol):
    """A scikit-learn classifier that can tell when it is about to be slow."""

    def cost_warning(self, n_rows: int) -> str | None: ...


@dataclass(eq=False, repr=False)
class OnFeatures(Classifier):
    """For a classifier without probabilities, `predict_proba` is the softmax of its margins."""

    classifier: Any

    def fit(self, samples: Samples) -> Self:
        samples = samples.labelled()
        self.classes_, codes = np.unique(samples.labels, return_inverse=True)
        # Most classifiers refuse a single class, which a small fold or cluster can have.
        template = self.classifier if len(self.classes_) > 1 else DummyClassifier()
        self.classifier_ = clone(template, safe=False)
        # Names, not codes, so that a class_weight mapping means what the user wrote.
        self.classifier_.fit(samples.features, self.classes_.astype(str)[codes])
        return self

    @property
    def calibrated(self) -> bool:
        return hasattr(self.classifier, "predict_proba")

    def caveats(self) -> list[str]:
        return [] if self.calibrated else [UNCALIBRATED]

    def cost_warning(self, n_rows: int) -> str | None:
        model = self.classifier
        return model.cost_warning(n_rows) if isinstance(model, WarnsOfCost) else None

    def predict_proba(self, samples: Samples) -> np.ndarray:
        model, features = self.classifier_, samples.features
        if hasattr(model, "predict_proba"):
            return np.asarray(model.predict_proba(features), dtype=float)
        if not hasattr(model, "decision_function"):
            return np.equal.outer(model.predict(features).astype(object), self.classes_) * 1.0
        return margins_to_proba(model.decision_function(features))


def as_classifier(model: Any) -> Classifier:
    """The model itself if it takes samples, else wrapped to take them."""
    return model if isinstance(model, Classifier) else OnFeatures(model)
