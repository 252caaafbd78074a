"""The interface of a model that predicts a number."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.core.values import VALUE
from runner.models.base import Estimator


class Regressor(Estimator):
    """Gives each row a number. Subclasses implement `fit` and `predict`.

    In `fit`, `samples.truth` holds each row's value, or NaN, and `samples.labelled()` keeps the
    rows that have one.
    """

    output: ClassVar[str | None] = VALUE

    @abstractmethod
    def predict(self, samples: Samples) -> np.ndarray:
        """A number for each row."""

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        predicted = np.asarray(self.predict(samples), dtype=float)
        if predicted.size != len(samples) or not np.isfinite(predicted).all():
            raise ConfigError(
                "The model must predict one finite number for each sample, and does not. If it is "
                "a network, its training may have diverged: lower its learning rate."
            )
        return pd.DataFrame({"predicted": predicted.ravel()})


def values_of(samples: Samples) -> np.ndarray:
    """Each row's true value, or NaN."""
    return np.full(len(samples), np.nan) if samples.truth is None else samples.truth


def centre_and_spread(values: np.ndarray) -> tuple[float, float]:
    """For learners whose settings assume a truth of about unit size."""
    return float(np.nanmean(values)), float(np.nanstd(values)) or 1.0
