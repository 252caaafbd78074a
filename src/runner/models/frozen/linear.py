"""Linear classifiers, and the steps that stand before them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from runner.models.frozen.base import checked_rows, from_log_odds, require


@dataclass(frozen=True, eq=False, repr=False)
class Linear:
    """Gives margins, and no probabilities."""

    classes_: np.ndarray
    n_features_in_: int
    coef_: np.ndarray
    intercept_: np.ndarray

    @classmethod
    def of(cls, fitted: Any) -> Self:
        require(isinstance(fitted.coef_, np.ndarray), "sparse weights")
        loss = getattr(fitted, "loss", None)
        require(loss not in ("log_loss", "modified_huber"), "a loss with probabilities")
        return cls(fitted.classes_, fitted.n_features_in_, fitted.coef_, fitted.intercept_)

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        margins = checked_rows(X, self.n_features_in_) @ self.coef_.T + self.intercept_
        return np.asarray(margins.ravel() if margins.shape[1:] == (1,) else margins)


class Logistic(Linear):
    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return from_log_odds(self.decision_function(X))


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """The shares of the classes in training, whatever the features."""

    classes_: np.ndarray
    class_prior_: np.ndarray

    @classmethod
    def of(cls, fitted: Any) -> Self:
        require(fitted.strategy == "prior" and fitted.n_outputs_ == 1, "another strategy")
        return cls(fitted.classes_, fitted.class_prior_)

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return np.tile(self.class_prior_, (len(X), 1))


@dataclass(frozen=True, eq=False, repr=False)
class Scaler:
    n_features_in_: int
    mean_: np.ndarray
    scale_: np.ndarray

    @classmethod
    def of(cls, fitted: Any) -> Self:
        count = fitted.n_features_in_
        mean = fitted.mean_ if fitted.with_mean else np.zeros(count)
        return cls(count, mean, fitted.scale_ if fitted.with_std else np.ones(count))

    def transform(self, X: np.ndarray) -> np.ndarray:
        rows = checked_rows(X, self.n_features_in_, gaps=True)
        return np.asarray((rows - self.mean_.astype(rows.dtype)) / self.scale_.astype(rows.dtype))


@dataclass(frozen=True, eq=False, repr=False)
class Chain:
    """Transformers, then a model. Like a pipeline, it has only its last step's methods."""

    steps: list[tuple[str, Any]]

    @property
    def classes_(self) -> np.ndarray:
        return np.asarray(self.steps[-1][1].classes_)

    @property
    def predict_proba(self) -> Any:
        return self._ending_in("predict_proba")

    @property
    def predict(self) -> Any:
        return self._ending_in("predict")

    @property
    def decision_function(self) -> Any:
        return self._ending_in("decision_function")

    @property
    def transform(self) -> Any:
        return self._ending_in("transform")

    def _ending_in(self, method: str) -> Any:
        last = getattr(self.steps[-1][1], method)

        def apply(X: np.ndarray) -> np.ndarray:
            for _, step in self.steps[:-1]:
                X = step.transform(X)
            return np.asarray(last(X))

        return apply
