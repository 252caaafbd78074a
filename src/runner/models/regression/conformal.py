"""A prediction interval from the errors on training subjects who were held out."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.core.bounds import AtLeastTwo, OpenShare
from runner.core.samples import Samples
from runner.models.base import Estimator
from runner.models.corpora import own_rows
from runner.models.regression.base import values_of
from runner.models.wrapper import Wrapper

_ROUNDING = 1e-9


def fewest_subjects(level: float) -> int:
    """How many held-out subjects an interval of this level needs.

    >>> fewest_subjects(0.9), fewest_subjects(0.95)
    (9, 19)
    """
    return int(np.ceil(level / (1 - level) - _ROUNDING))


def conformal_radius(errors: np.ndarray, subjects: np.ndarray, level: float) -> float:
    """The error that a new subject's row stays within, with a chance of at least `level`.

    This is the hierarchical conformal quantile of Lee, Barber and Willett (2023). Each of K
    subjects has a weight of 1 / (K + 1), which their rows share, and the rest lies at infinity.
    """
    _, codes, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    order = np.argsort(errors, kind="stable")
    reached = np.cumsum(1 / counts[codes[order]]) / (len(counts) + 1)
    place = np.searchsorted(reached, level - _ROUNDING)
    return float(errors[order[place]]) if place < len(errors) else np.inf


@dataclass(eq=False, repr=False)
class Conformal(Wrapper):
    """Adds `low` and `high` to a regressor's output. They are empty with too few subjects."""

    wraps_any_estimator: ClassVar[bool] = True
    level: OpenShare = 0.9
    n_folds: AtLeastTwo = 5
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        # Another corpus's subjects are not like the new ones, so their errors say nothing of these.
        counted = samples.is_labelled & own_rows(samples)
        self.n_subjects_, self.radius_ = len(np.unique(samples.subjects[counted])), np.nan
        fitted: Estimator = clone(self.inner)
        if self.n_subjects_ < fewest_subjects(self.level):
            self._keep(fitted.fit(samples))
            return self
        held_out = fitted.fit_with_held_out(samples, self.n_folds, self.seed)
        errors = np.abs(held_out["predicted"].to_numpy(float) - values_of(samples))
        self.radius_ = conformal_radius(errors[counted], samples.subjects[counted], self.level)
        self._keep(fitted)
        return self

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        output = super().predict_table(samples)
        predicted = output["predicted"]
        return output.assign(low=predicted - self.radius_, high=predicted + self.radius_)

    def relies_on(self) -> list[str]:
        too_few = (
            f"A {self.level:.0%} prediction interval needs at least {fewest_subjects(self.level)} "
            "training subjects, so low and high are empty where the model had fewer."
        )
        return super().relies_on() + [too_few] * bool(np.isnan(getattr(self, "radius_", 0)))
