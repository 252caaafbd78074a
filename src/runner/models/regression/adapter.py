"""Lets other libraries' regressors, and the networks, predict a value from samples."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.core.samples import Samples
from runner.models.adapter import WarnsOfCost
from runner.models.channel_scales import channel_scales, scaled_windows
from runner.models.foreign import Axes
from runner.models.networks.classifier import NetworkClassifier
from runner.models.regression.base import Regressor, centre_and_spread, values_of


@dataclass(eq=False, repr=False)
class RegressorOnFeatures(Regressor):
    """Runs another library's regressor on the features of samples."""

    regressor: Any
    """Anything with `fit` and `predict`."""

    def inputs(self, samples: Samples) -> np.ndarray:
        return samples.features

    def fit(self, samples: Samples) -> Self:
        samples = samples.labelled()
        self.regressor_ = clone(self.regressor, safe=False)
        self.regressor_.fit(self.inputs(samples), values_of(samples))
        return self

    def predict(self, samples: Samples) -> np.ndarray:
        return np.asarray(self.regressor_.predict(self.inputs(samples)))

    def cost_warning(self, n_rows: int) -> str | None:
        model = self.regressor
        return model.cost_warning(n_rows) if isinstance(model, WarnsOfCost) else None


@dataclass(eq=False, repr=False)
class RegressorOnWindows(RegressorOnFeatures):
    """For a regressor of time series, which takes each window whole and not as features."""

    needs: ClassVar[frozenset[str]] = frozenset({"windows"})
    axes: Axes = "channels_last"
    """(windows, channels, samples) or (windows, samples, channels)."""
    scale: bool = True
    """Z-score each channel by the training part."""

    def fit(self, samples: Samples) -> Self:
        self.scales_ = channel_scales(samples.labelled().windows())
        return super().fit(samples)

    def inputs(self, samples: Samples) -> np.ndarray:
        windows = scaled_windows(samples.windows(), self.scales_, self.scale)
        is_last = self.axes == "channels_last"
        return windows if is_last else np.ascontiguousarray(windows.transpose(0, 2, 1))


@dataclass(eq=False, repr=False)
class NetworkRegressor(Regressor):
    """A network with one output, trained with the Huber loss on z-scores of the value."""

    body: NetworkClassifier

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return self.body.needs

    def fit(self, samples: Samples) -> Self:
        from torch.nn.functional import huber_loss

        self.centre_, self.spread_ = centre_and_spread(values_of(samples))
        scores = (values_of(samples)[:, None] - self.centre_) / self.spread_
        self.body_: NetworkClassifier = clone(self.body).fit_outputs(samples, scores, huber_loss)
        return self

    def predict(self, samples: Samples) -> np.ndarray:
        return np.asarray(self.centre_ + self.spread_ * self.body_.outputs(samples)[:, 0])

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.body_.tables()

    def relies_on(self) -> list[str]:
        return self.body.relies_on()
