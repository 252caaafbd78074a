"""scikit-learn's multi-layer perceptron, for classes and for values."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.utils.class_weight import compute_sample_weight

from runner.core.bounds import NonNegative, Positive, PositiveInt
from runner.models.margins import margins_to_proba
from runner.models.regression.base import centre_and_spread


@dataclass(eq=False, repr=False)
class Mlp(ClassifierMixin, BaseEstimator):
    """scikit-learn's multi-layer perceptron, with class weights.

    Trains for `max_iter` epochs: scikit-learn's early stopping would mix people.
    """

    hidden_layer_sizes: tuple[PositiveInt, ...] = (100,)
    """The units of each hidden layer."""
    alpha: NonNegative = 1e-4
    """The L2 penalty."""
    learning_rate_init: Positive = 1e-3
    """Adam's learning rate."""
    max_iter: PositiveInt = 30
    """The number of epochs."""
    class_weight: Literal["balanced"] | dict[str, float] | None = "balanced"
    """`balanced` makes all classes count equally."""
    seed: int = 0

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        weights = compute_sample_weight(self.class_weight, y)
        network = _trained(MLPClassifier, self, X, y, weights)
        self.classes_, self.layers_ = network.classes_, _layers_of(network)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return margins_to_proba(_forward(self.layers_, X))

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.classes_[self.predict_proba(X).argmax(axis=1)])


@dataclass(eq=False, repr=False)
class MlpRegressor(RegressorMixin, BaseEstimator):
    """scikit-learn's multi-layer perceptron, trained on z-scores of the value."""

    hidden_layer_sizes: tuple[PositiveInt, ...] = (100,)
    """The units of each hidden layer."""
    alpha: NonNegative = 1e-4
    """The L2 penalty."""
    learning_rate_init: Positive = 1e-3
    """Adam's learning rate."""
    max_iter: PositiveInt = 30
    """The number of epochs."""
    seed: int = 0

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.centre_, self.spread_ = centre_and_spread(y)
        scores = (np.asarray(y) - self.centre_) / self.spread_
        self.layers_ = _layers_of(_trained(MLPRegressor, self, X, scores))
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.centre_ + self.spread_ * _forward(self.layers_, X)[:, 0]


def _trained(
    kind: Any,
    settings: Mlp | MlpRegressor,
    X: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray | None = None,
) -> Any:
    network = kind(
        hidden_layer_sizes=settings.hidden_layer_sizes,
        alpha=settings.alpha,
        learning_rate_init=settings.learning_rate_init,
        max_iter=settings.max_iter,
        # Small sets would otherwise get only a few updates in all.
        batch_size=int(np.clip(len(X) // 25, min(len(X), 8), 200)),
        random_state=settings.seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        # scikit-learn would swallow Ctrl-C and hand back a half-trained network.
        warnings.filterwarnings("error", "Training interrupted by user")
        try:
            # In single precision, training amplifies the rounding of the processor's kernels.
            return network.fit(np.asarray(X, float), y, sample_weight=weights)
        except UserWarning as interruption:
            raise KeyboardInterrupt from interruption


def _layers_of(network: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    return list(zip(network.coefs_, network.intercepts_, strict=True))


def _forward(layers: list[tuple[np.ndarray, np.ndarray]], X: np.ndarray) -> np.ndarray:
    values = np.asarray(X, dtype=float)
    for weights, bias in layers[:-1]:
        values = np.maximum(values @ weights + bias, 0)
    return np.asarray(values @ layers[-1][0] + layers[-1][1])
