"""The chance that a decoded label is right, learned on held-out people.

A decoder's own posteriors are far too sure: it counts neighbouring frames as independent evidence.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

_INDEPENDENT_FRAMES = 300
"""The regression weighs its rows as if there were this many, since they come in long runs."""
_SUREST = 1e-6
_LEAD = 1 - 1e-6
"""No other class gets more than this share of the decoded class's probability."""


@dataclass(frozen=True)
class Confidence:
    """A logistic regression on the decoder's and the classifier's odds, and on the label."""

    weights: np.ndarray
    bias: float

    @classmethod
    def learn(
        cls, plain: np.ndarray, smoothed: np.ndarray, path: np.ndarray, truth: np.ndarray
    ) -> Self:
        inputs = _inputs(plain, smoothed, path)
        # One made-up hit and one miss keep the answer finite where every frame is right.
        inputs = np.vstack([inputs, np.tile(inputs.mean(axis=0), (2, 1))])
        importance = np.r_[np.full(len(path), min(1, _INDEPENDENT_FRAMES / len(path))), 0.5, 0.5]
        model = LogisticRegression(max_iter=500).fit(inputs, np.r_[path == truth, 0, 1], importance)
        return cls(model.coef_[0], float(model.intercept_[0]))

    def proba(self, plain: np.ndarray, smoothed: np.ndarray, path: np.ndarray) -> np.ndarray:
        """The decoded class gets its chance of being right, and stays the most probable."""
        rows, n = np.arange(len(path)), plain.shape[1]
        chance = expit(_inputs(plain, smoothed, path) @ self.weights + self.bias)
        chance = np.maximum(chance, 1 / (1 + (n - 1) * _LEAD**2))[:, None]
        others = np.sqrt((plain + _SUREST) * (smoothed + _SUREST))
        others[rows, path] = 0
        others *= (1 - chance) / others.sum(axis=1, keepdims=True)
        # Where another class would lead, the others are evened out just enough.
        even, top = (1 - chance) / (n - 1), others.max(axis=1, keepdims=True)
        excess = np.maximum(top - _LEAD * chance, 0)
        proba = others + excess / np.maximum(top - even, 1e-300) * (even - others)
        proba[rows, path] = chance[:, 0]
        return np.asarray(proba)


def _inputs(plain: np.ndarray, smoothed: np.ndarray, path: np.ndarray) -> np.ndarray:
    chosen = np.column_stack([proba[np.arange(len(path)), path] for proba in (plain, smoothed)])
    # Arcsinh tames log odds that long runs have piled up.
    odds = logit(chosen.clip(_SUREST, 1 - _SUREST))
    return np.column_stack([np.arcsinh(odds), np.eye(plain.shape[1])[path]])
