"""scikit-learn's multi-layer perceptron, with class weights."""

import warnings
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.utils.class_weight import compute_sample_weight

from runner.core.bounds import NonNegative, Positive, PositiveInt
from runner.models.margins import margins_to_proba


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
        network = MLPClassifier(
            self.hidden_layer_sizes,
            alpha=self.alpha,
            learning_rate_init=self.learning_rate_init,
            max_iter=self.max_iter,
            # Small sets would otherwise get only a few updates in all.
            batch_size=int(np.clip(len(X) // 25, min(len(X), 8), 200)),
            random_state=self.seed,
        )
        weights = compute_sample_weight(self.class_weight, y)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            # scikit-learn would swallow Ctrl-C and hand back a half-trained network.
            warnings.filterwarnings("error", "Training interrupted by user")
            try:
                # In single precision, training amplifies the rounding of the processor's kernels.
                network.fit(np.asarray(X, float), y, sample_weight=weights)
            except UserWarning as interruption:
                raise KeyboardInterrupt from interruption
        self.classes_ = network.classes_
        self.layers_ = list(zip(network.coefs_, network.intercepts_, strict=True))
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        values = np.asarray(X, dtype=float)
        for weights, bias in self.layers_[:-1]:
            values = np.maximum(values @ weights + bias, 0)
        return margins_to_proba(values @ self.layers_[-1][0] + self.layers_[-1][1])

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.classes_[self.predict_proba(X).argmax(axis=1)])
