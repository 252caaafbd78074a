"""The four networks of Beekhuizen et al.: a 1-D CNN, alone or joined with handcrafted features."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import softmax

from runner.core.bounds import PositiveInt, Share
from runner.core.samples import Samples
from runner.models.networks.classifier import NetworkClassifier
from runner.utilities.arrays import column_statistics

Fusion = Literal["none", "late", "early", "projected"]


@dataclass(eq=False, repr=False, kw_only=True)
class Cnn(NetworkClassifier):
    """A 1-D convolutional network, alone or joined with features (Beekhuizen et al.)."""

    fusion: Fusion = "none"
    """Where the features join it."""
    filters: PositiveInt = 16
    """Of the convolution."""
    kernel_size: PositiveInt = 5
    """In samples."""
    hidden: PositiveInt = 64
    """Units of the dense layer."""
    dropout: Share = 0.25
    """The share of units that are dropped in training."""

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return frozenset({"windows"} if self.fusion == "none" else {"windows", "features"})

    def prepare(self, samples: Samples) -> None:
        windows = samples.labelled().windows()
        _, self.size_, self.n_channels_ = windows.shape
        self.n_features_ = 0 if self.fusion == "none" else samples.features.shape[1]
        self.mean_, self.spread_ = column_statistics(windows.reshape(-1, self.n_channels_))

    def build(self) -> Any:
        from runner.models.networks.modules import CnnModule

        shape = self.n_channels_, self.size_, self.n_features_
        sizes = self.filters, self.kernel_size, self.hidden
        return CnnModule(self.fusion, shape, len(self.classes_), *sizes, self.dropout)

    def inputs(self, samples: Samples) -> list[np.ndarray]:
        """Windows as (rows, channels, size), which are always standardized, and the features."""
        windows = np.nan_to_num((samples.windows() - self.mean_) / self.spread_)
        arrays = (windows.transpose(0, 2, 1), samples.features[:, : self.n_features_])
        return [np.array(array, dtype=np.float32, order="C") for array in arrays]

    def examples(self, samples: Samples, codes: np.ndarray) -> list[np.ndarray]:
        return [*self.inputs(samples.labelled()), codes[codes >= 0]]

    def outputs(self, samples: Samples) -> np.ndarray:
        return self.logits(self.inputs(samples))

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return np.asarray(softmax(self.outputs(samples), axis=1))
