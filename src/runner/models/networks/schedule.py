"""How a network is trained. Kept apart from the trainer, so that a config check needs no torch."""

from dataclasses import dataclass
from typing import Literal

from runner.core.bounds import NonNegative, Positive, PositiveInt
from runner.digests.fingerprint import fingerprint
from runner.models.networks.devices import device_for


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """How a network is trained."""

    max_epochs: PositiveInt = 30
    """The most passes over the training data."""
    patience: PositiveInt = 5
    """Epochs without a better held-out loss before training stops."""
    keep: Literal["best", "last"] = "best"
    """The weights of the epoch with the least held-out loss; or of the last, with no early stop."""
    batch_size: PositiveInt = 128
    """Examples a step."""
    steps_per_epoch: PositiveInt | None = None
    """A cap on the batches drawn per epoch; None for all."""
    optimizer: Literal["adam", "adamw", "sgd"] = "adam"
    """The rule by which weights are updated."""
    learning_rate: Positive = 1e-3
    """The optimizer's; with `anneal`, its peak."""
    anneal: bool = False
    """Warm the learning rate up, then lower it to almost nothing by the last epoch."""
    weight_decay: NonNegative = 0.0
    """The L2 penalty."""
    gradient_clip: Positive | None = None
    """The largest norm of a gradient."""
    accelerator: Literal["auto", "cpu", "gpu", "cuda", "mps"] = "auto"
    """`auto` takes a GPU if there is one, or what RUNNER_ACCELERATOR names."""

    @property
    def fingerprint(self) -> str:
        """Devices round differently, so the cache must keep their fits apart."""
        device = device_for(self.accelerator)
        return fingerprint([type(self), vars(self), device.kind, device.model])
