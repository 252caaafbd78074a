"""What the networks that classify windows share: early stopping, class weights, plain weights."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from runner.core.bounds import AtLeastTwo
from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.models.base import Classifier
from runner.models.inner_folds import inner_folds
from runner.models.networks.schedule import Schedule

OutputLoss = Callable[[Any, Any], Any]
"""Maps a batch's outputs and its truth, both tensors of (rows, outputs), to one number."""


@dataclass(eq=False, repr=False, kw_only=True)
class NetworkClassifier(Classifier):
    """What the networks that classify windows share: early stopping, and class weights."""

    schedule: Schedule = field(default_factory=Schedule)
    """How it is trained."""
    class_weight: Literal["balanced"] | None = "balanced"
    """`balanced` makes all classes count equally."""
    hold_out_one_in: AtLeastTwo | None = 5
    """One in this many training subjects decides when to stop; None to train for all epochs."""
    seed: int = 0

    @abstractmethod
    def prepare(self, samples: Samples) -> None:
        """Learn what `build` and `examples` need, such as sizes and scales."""

    @abstractmethod
    def build(self) -> Any:
        """A new torch module."""

    @abstractmethod
    def examples(self, samples: Samples, codes: np.ndarray) -> list[np.ndarray]:
        """The network's inputs and then the class codes, in which -1 means no label."""

    def fit(self, samples: Samples) -> Self:
        from runner.models.networks import trainer

        self.classes_ = np.unique(samples.labels[samples.is_labelled])
        codes = pd.Index(self.classes_).get_indexer(samples.labels)
        weights = trainer.balanced_weights(codes, len(self.classes_)) if self.class_weight else None
        return self._train(samples, codes, trainer.cross_entropy(weights))

    def fit_outputs(self, samples: Samples, truth: np.ndarray, loss: OutputLoss) -> Self:
        """Train the same network for another target, whose `truth` is (rows, outputs)."""
        from runner.models.networks import trainer

        self.classes_ = np.arange(truth.shape[1])  # of which `build` reads only the number
        # In place of a class code, each example carries the number of its row.
        rows = np.where(samples.is_labelled, np.arange(len(samples)), -1)
        return self._train(samples, rows, trainer.loss_by_row(truth, loss))

    def outputs(self, samples: Samples) -> np.ndarray:
        """The values of the network's last layer, as (rows, outputs)."""
        raise ConfigError(
            f"{type(self).__name__} can only predict classes. For another target, define `outputs`."
        )

    def _train(self, samples: Samples, codes: np.ndarray, loss: Any) -> Self:
        import torch

        from runner.models.networks import trainer

        self.prepare(samples)
        training, *held_out = (
            [torch.from_numpy(array) for array in self.examples(samples.take(rows), codes[rows])]
            for rows in self.divided(samples)
        )
        with trainer.seeded(self.seed):
            network = self.build()
            self.history_ = trainer.train(
                network, loss, training, held_out[0] if held_out else None, self.schedule
            )
        self.weights_ = trainer.weights_of(network)
        return self

    def divided(self, samples: Samples, stops_early: bool = True) -> tuple[np.ndarray, ...]:
        """The rows to train on and, if any are held out, those that decide when to stop."""
        if stops_early and self.hold_out_one_in is not None and samples.is_labelled.sum() > 1:
            return inner_folds(samples, self.hold_out_one_in, self.seed)[0]
        return (np.arange(len(samples)),)

    def network(self) -> Any:
        """The trained torch module."""
        from runner.models.networks import trainer

        with trainer.seeded(self.seed):
            network = self.build()
        trainer.load_weights(network, self.weights_)
        return network

    def logits(self, inputs: list[np.ndarray], network: Any = None) -> np.ndarray:
        import torch

        from runner.models.networks import trainer

        tensors = [torch.from_numpy(array) for array in inputs]
        return trainer.infer(network or self.network(), tensors).astype(float)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"loss_curve": pd.DataFrame(self.history_)}
