"""The rules that turn the answers for a unit's windows into one, and how they are learned.

Each is learned from the answers for training subjects who were held out. These have the same pull
toward the training set's mean or commonest class as a new subject's will, so the rule removes it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_softmax, softmax

_FLOOR = 1e-3
_SLOPE_SPREAD = 0.5
"""Before any data is seen, the slope of a value's rule is taken to be 1, give or take this."""
_LEAST_LOSS_GAIN = 2.0
"""Another summary than the plain mean must fit this much better, in log-likelihood."""


def class_summaries(proba: np.ndarray) -> dict[str, np.ndarray]:
    """What may be averaged over a unit's windows, by name.

    All are means, since a maximum or a quantile would grow with the number of windows. The mean of
    a high power lets a few confident windows decide, as when a sign shows only now and then.
    """
    return {
        "mean probability": proba,
        "mean log probability": np.log(np.maximum(proba, _FLOOR)),
        "most confident windows": proba**4,
    }


@dataclass(frozen=True, eq=False)
class ClassRule:
    """A logistic regression on one summary of the windows and on any covariates.

    Classes are weighted equally. The slope is never negative, so a model without skill gives every
    class the same probability.
    """

    summary: str
    centre: np.ndarray
    slope: float
    offsets: np.ndarray
    """For each class: an intercept, and then a coefficient for each covariate."""

    @classmethod
    def learn(
        cls, summaries: dict[str, np.ndarray], covariates: np.ndarray, codes: np.ndarray
    ) -> Self:
        fits = [cls._fit(name, own, covariates, codes) for name, own in summaries.items()]
        handicaps = np.r_[0, np.full(len(fits) - 1, _LEAST_LOSS_GAIN)]
        return fits[int(np.argmin([loss for _, loss in fits] + handicaps))][0]

    @classmethod
    def _fit(
        cls, summary: str, scores: np.ndarray, covariates: np.ndarray, codes: np.ndarray
    ) -> tuple[Self, float]:
        from scipy.optimize import minimize

        weights = 1 / np.bincount(codes)[codes]
        weights, truth = (weights / weights.mean())[:, None], np.eye(scores.shape[1])[codes]
        centre = (weights * scores).mean(axis=0)
        spread = float(np.sqrt(np.square(scores - centre).mean()))
        spread = spread if spread > 1e-9 else np.inf
        scaled, others = (scores - centre) / spread, _with_intercept(covariates)

        def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
            logits = flat[0] * scaled + others @ flat[1:].reshape(others.shape[1], -1)
            log_proba = log_softmax(logits, axis=1)
            residuals = weights * (np.exp(log_proba) - truth)
            slopes = np.r_[(residuals * scaled).sum(), (others.T @ residuals).ravel()]
            return float(flat @ flat / 2 - (weights * truth * log_proba).sum()), slopes + flat

        size = others.shape[1] * scores.shape[1]
        bounds = [(0, None), *[(None, None)] * size]
        best = minimize(loss, np.zeros(1 + size), jac=True, bounds=bounds)
        offsets = best.x[1:].reshape(others.shape[1], -1)
        return cls(summary, centre, float(best.x[0] / spread), offsets), float(best.fun)

    def apply(self, summaries: dict[str, np.ndarray], covariates: np.ndarray) -> np.ndarray:
        logits = self.slope * (summaries[self.summary] - self.centre)
        return np.asarray(softmax(logits + _with_intercept(covariates) @ self.offsets, axis=1))


@dataclass(frozen=True, eq=False)
class ValueRule:
    """A straight line through the mean of the windows' values, plus any covariates.

    A model of windows pulls each toward the mean, since one window says little. The mean of many
    says more, and the slope undoes that pull.
    """

    summary: str
    slope: float
    offsets: np.ndarray
    """An intercept, and then a coefficient for each covariate."""

    @classmethod
    def learn(
        cls, summaries: dict[str, np.ndarray], covariates: np.ndarray, truth: np.ndarray
    ) -> Self:
        ((name, means),) = summaries.items()
        inputs = np.column_stack([means, covariates])
        centred, residuals = inputs - inputs.mean(axis=0), truth - means
        penalties = np.diag([0, *np.ones(covariates.shape[1])])
        inverse = np.linalg.pinv(centred.T @ centred + penalties)
        steps = inverse @ centred.T @ residuals
        noise = np.square(residuals - residuals.mean() - centred @ steps).sum()
        noise /= max(len(truth) - 2, 1)
        # The slope is pulled toward 1, but only a little where the data plainly asks for another.
        penalties[0, 0] = noise / max(_SLOPE_SPREAD**2, steps[0] ** 2 - noise * inverse[0, 0])
        steps = np.linalg.lstsq(centred.T @ centred + penalties, centred.T @ residuals)[0]
        slope = max(1 + float(steps[0]), 0.0)
        intercept = np.mean(truth - slope * means - covariates @ steps[1:])
        return cls(name, slope, np.r_[intercept, steps[1:]])

    def apply(self, summaries: dict[str, np.ndarray], covariates: np.ndarray) -> np.ndarray:
        others = _with_intercept(covariates) @ self.offsets
        return np.asarray(self.slope * summaries[self.summary] + others)


def _with_intercept(covariates: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(covariates)), covariates])
