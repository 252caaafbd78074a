"""Support vector regression."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from runner.core.bounds import NonNegative, Positive, PositiveInt
from runner.models.regression.base import centre_and_spread
from runner.models.svm import Svm


@dataclass(eq=False, repr=False)
class SvmRegressor(RegressorMixin, BaseEstimator):
    """scikit-learn's `SVR` on z-scores of the value, so that its settings suit any unit.

    >>> rows = np.arange(20.0)[:, None]
    >>> round(float(SvmRegressor("linear").fit(rows, 500 * rows[:, 0]).predict([[9.5]])[0]))
    4750
    """

    kernel: Literal["rbf", "linear", "poly", "sigmoid"] = "rbf"
    """As in scikit-learn."""
    C: Positive = 1.0
    """The cost of an error. Less gives a smoother fit."""
    gamma: Literal["scale", "auto"] | Positive = "scale"
    """How fast the kernel falls with distance. `scale` is 1 over the features' summed variance."""
    epsilon: NonNegative = 0.1
    """Errors under this many standard deviations of the value cost nothing."""
    tol: Positive = 1e-3
    """The solver's tolerance."""
    n_components: PositiveInt | None = None
    """If set, the kernel is approximated on this many rows (Nystroem), at a cost linear in rows."""
    seed: int = 0

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        X, y = np.asarray(X, float), np.asarray(y, float)
        self.centre_, self.spread_ = centre_and_spread(y)
        self.machine_ = self._machine(X).fit(X, (y - self.centre_) / self.spread_)
        return self

    def _machine(self, X: np.ndarray) -> Any:
        from sklearn.kernel_approximation import Nystroem
        from sklearn.linear_model import Ridge
        from sklearn.pipeline import make_pipeline
        from sklearn.svm import SVR

        variance = (float(X.var()) or 1.0) if self.gamma == "scale" else 1.0
        gamma = 1 / (X.shape[1] * variance) if isinstance(self.gamma, str) else self.gamma
        if self.n_components is None:
            settings = {"C": self.C, "epsilon": self.epsilon, "tol": self.tol, "cache_size": 600}
            return SVR(kernel=self.kernel, gamma=gamma, **settings)
        size = min(self.n_components, len(X))
        mapping = Nystroem(self.kernel, gamma=gamma, n_components=size, random_state=self.seed)
        return make_pipeline(mapping, Ridge(alpha=0.5 / self.C))

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.centre_ + self.spread_ * self.machine_.predict(np.asarray(X, float)))

    def cost_warning(self, n_rows: int) -> str | None:
        """Said before any fold is fitted."""
        return Svm(n_components=self.n_components).cost_warning(n_rows)
