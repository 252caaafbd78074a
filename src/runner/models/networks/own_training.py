"""Train a user's module, by its own steps where it has them. Importing this module loads torch."""

import copy
import importlib
import inspect
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np
import torch
from torch import nn

from runner.core.errors import ConfigError
from runner.models.foreign import defines
from runner.models.networks import trainer
from runner.models.networks.schedule import Schedule

Gives = Literal["logits", "probabilities"]
_RESHAPING = ("View", "Squeeze", "Unsqueeze", "Reshape", "Select", "Slice", "Clone")


class Logits(nn.Module):
    """A module's output as a logit per class. A single output is that of the second class."""

    def __init__(self, network: nn.Module, gives: Gives) -> None:
        super().__init__()
        self.network, self.gives = network, gives

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        scores = self.network(inputs).reshape(len(inputs), -1)
        if scores.shape[1] == 1:
            first = 1 - scores if self.gives == "probabilities" else torch.zeros_like(scores)
            scores = torch.cat([first, scores], dim=1)
        return scores.clamp_min(1e-12).log() if self.gives == "probabilities" else scores


class Outputs(Logits):
    """A module's output as (batch, outputs), as it was before any sigmoid at its end."""

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        scores: torch.Tensor = self.network(inputs).reshape(len(inputs), -1)
        return scores.logit(eps=1e-6) if self.gives == "probabilities" else scores


def input_type(network: nn.Module) -> str:
    parameters = list(network.parameters())
    if not parameters:
        raise ConfigError(f"{type(network).__name__} has no parameters to train.")
    return "float64" if parameters[0].dtype == torch.float64 else "float32"


def output_of(network: nn.Module, inputs: np.ndarray) -> tuple[Gives, int]:
    """What the module gives, and for how many classes. Raises if that is no score per class."""
    modes = [(part, part.training) for part in network.modules()]
    with torch.enable_grad():
        scores = network.cpu().eval()(torch.from_numpy(inputs))
    for part, training in modes:
        part.training = training
    if not isinstance(scores, torch.Tensor):
        raise TypeError(f"it gives a {type(scores).__name__}, and not a tensor")
    width = scores.shape[1] if scores.ndim > 1 else 1
    if scores.shape[:1] != (len(inputs),) or scores.numel() != len(inputs) * width:
        raise ValueError(f"it gives shape {tuple(scores.shape)} for a batch of {len(inputs)}")
    step = scores.grad_fn
    while step is not None and step.name().startswith(_RESHAPING):
        step = step.next_functions[0][0]
    squashed = step is not None and step.name().startswith(("Sigmoid", "Softmax"))
    return "probabilities" if squashed else "logits", max(width, 2)


def can_stop_early(network: nn.Module) -> bool:
    """A module with its own loss can be judged on held-out people only by its own step."""
    return not defines(network, "training_step") or defines(network, "validation_step")


def train(
    network: nn.Module,
    gives: Gives,
    class_weights: torch.Tensor | None,
    training: Sequence[torch.Tensor],
    held_out: Sequence[torch.Tensor] | None,
    schedule: Schedule,
) -> trainer.History:
    """Train a classifier in place."""
    if class_weights is not None:
        class_weights = class_weights.to(training[0].dtype)
    loss = trainer.cross_entropy(class_weights)
    return train_with(Logits(network, gives), loss, training, held_out, schedule)


def shaped_for_own_step(network: nn.Module, inputs: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """A single truth as (batch,), unless the module's own loss compares it with (batch, 1).

    With the other shape, torch would compare every output with every row's truth, and only warn.
    """
    if truth.shape[1] > 1 or not defines(network, "training_step"):
        return truth
    step: Any = copy.deepcopy(network).training_step
    batch = torch.from_numpy(inputs), torch.from_numpy(np.resize(truth, len(inputs)))
    with warnings.catch_warnings(record=True) as raised, suppress(Exception):
        warnings.simplefilter("always")
        step(*(batch, 0)[: len(inspect.signature(step).parameters)])
    return truth if any("target size" in str(one.message) for one in raised) else truth[:, 0]


def train_with(
    scorer: Logits,
    loss: trainer.Loss,
    training: Sequence[torch.Tensor],
    held_out: Sequence[torch.Tensor] | None,
    schedule: Schedule,
) -> trainer.History:
    """Train in place, and leave nothing in the module that belongs to the training."""
    network = scorer.network
    library = _lightning_of(network)
    if library and defines(network, "training_step"):
        history = _train_itself(network, library, training, held_out, schedule)
    else:
        steps = _BorrowedSteps(scorer, loss, held_out, schedule, None)
        history = trainer.run(steps, steps.progress, training, None, schedule)
    network.zero_grad(set_to_none=True)
    network.cpu().eval()
    for part in network.modules():
        if _lightning_of(part):
            part.trainer = None  # type: ignore[assignment]
    return history


class _BorrowedSteps(trainer.Training):
    """The usual training, with those of Lightning's methods that the user's module has."""

    def configure_optimizers(self) -> Any:
        own: Any = self.network.network
        if defines(own, "configure_optimizers"):
            return own.configure_optimizers()
        return super().configure_optimizers()

    def training_step(self, batch: trainer.Batch, index: int) -> Any:
        if defines(self.network.network, "training_step"):
            return self._own_step("training_step", batch, index)
        return super().training_step(batch, index)

    def held_out_loss_of(self, batch: trainer.Batch) -> torch.Tensor:
        if not defines(self.network.network, "training_step"):
            return super().held_out_loss_of(batch)
        loss = trainer.loss_in(self._own_step("validation_step", batch, 0))
        if loss is None:
            raise ConfigError("The module's validation_step must return its loss.")
        return loss

    def _own_step(self, name: str, batch: trainer.Batch, index: int) -> Any:
        step = getattr(self.network.network, name)
        return step(*(batch, index)[: len(inspect.signature(step).parameters)])


def _train_itself(
    module: Any,
    library: Any,
    training: Sequence[torch.Tensor],
    held_out: Sequence[torch.Tensor] | None,
    schedule: Schedule,
) -> trainer.History:
    """Lightning drives the user's module directly, so that its logging and hooks work."""
    losses: list[torch.Tensor] = []

    class Watch(trainer.Progress, library.Callback):
        def on_validation_batch_end(self, _trainer: Any, _module: Any, *step: Any) -> None:
            if (loss := trainer.loss_in(step[0])) is not None:
                losses.append(loss)

        def scores(self, lightning: Any) -> dict[str, float]:
            logged: Mapping[str, Any] = lightning.callback_metrics
            names = [name for name in ("val_loss", "val/loss", "valid_loss") if name in logged]
            own = [logged[names[0]]] if names else list(losses)
            losses.clear()
            return {"val_loss": float(torch.stack(own).nanmean())} if own else {}

    borrows = not defines(module, "configure_optimizers")
    if borrows:
        module.configure_optimizers = lambda: trainer.optimizer_for(module, schedule)
    history = trainer.run(module.train(), Watch(schedule), training, held_out, schedule, library)
    if borrows:
        del module.configure_optimizers
    return history


def _lightning_of(network: nn.Module) -> Any:
    """Lightning comes as two packages, and each trains only its own modules."""
    for base in type(network).__mro__:
        if base.__module__ in ("pytorch_lightning.core.module", "lightning.pytorch.core.module"):
            return importlib.import_module(base.__module__.removesuffix(".core.module"))
    return None
