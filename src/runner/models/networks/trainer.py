"""The one Lightning trainer behind every network. Importing this module loads torch."""

import copy
import importlib
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import nn

from runner.core.errors import ConfigError
from runner.models.networks.devices import device_for
from runner.models.networks.gpu_sharing import turn_on
from runner.models.networks.schedule import Schedule
from runner.models.networks.seeding import seeded as seeded

Batch = tuple[torch.Tensor, ...]
Loss = Callable[[nn.Module, Batch], torch.Tensor]
EpochScores = Callable[[nn.Module], dict[str, float]]
History = list[dict[str, float]]
_OPTIMIZERS: dict[str, Any] = {
    "adam": torch.optim.Adam,
    "adamw": torch.optim.AdamW,
    "sgd": torch.optim.SGD,
}
_EXTRAS = ("logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary")


@dataclass
class Batches:
    """Whole batches sliced from tensors: loading row by row would cost more than training."""

    tensors: Sequence[torch.Tensor]
    size: int
    shuffle: bool = False
    most: int | None = None

    def __len__(self) -> int:
        return min(-(-len(self.tensors[0]) // self.size), self.most or 2**62)

    def __iter__(self) -> Iterator[Batch]:
        count = len(self.tensors[0])
        order = torch.randperm(count) if self.shuffle else torch.arange(count)
        # Equal parts: a last batch of one row would break batch normalization.
        for rows in order[: len(self) * self.size].tensor_split(len(self)):
            yield tuple(tensor[rows] for tensor in self.tensors)


def train(
    network: nn.Module,
    loss: Loss,
    training: Sequence[torch.Tensor],
    held_out: Sequence[torch.Tensor] | None,
    schedule: Schedule,
    epoch_scores: EpochScores | None = None,
) -> History:
    """Train in place, and leave the weights of the epoch that `schedule.keep` names.

    Returns a row per epoch: `epoch`, `train_loss`, `val_loss` and any `epoch_scores`.
    """
    module = Training(network, loss, held_out, schedule, epoch_scores)
    return run(module, module.progress, training, None, schedule)


def run(
    module: Any,
    progress: "Progress",
    training: Sequence[torch.Tensor],
    validation: Sequence[torch.Tensor] | None,
    schedule: Schedule,
    library: Any = None,
) -> History:
    """Fit a LightningModule. `library` is the Lightning package of a user's, which may log."""
    lean: dict[str, Any] = {"barebones": True}
    if library is not None:
        lean = dict.fromkeys(_EXTRAS, False) | {"num_sanity_val_steps": 0}
    library = library or pl
    environments, exceptions = (
        importlib.import_module(f"{library.__name__}.{name}")
        for name in ("plugins.environments", "utilities.exceptions")
    )
    device = device_for(schedule.accelerator)
    with _quiet(), _one_thread(), turn_on(device) as devices:
        try:
            trainer = library.Trainer(
                accelerator=device.kind,
                devices=devices,
                max_epochs=schedule.max_epochs,
                gradient_clip_val=schedule.gradient_clip,
                callbacks=[progress],
                limit_val_batches=0 if validation is None else None,
                # Without this, a Slurm job would be taken for one process of a distributed run.
                plugins=[environments.LightningEnvironment()],
                **lean,
            )
        except exceptions.MisconfigurationException as error:
            raise ConfigError(f"{error} Set accelerator=auto.") from error
        batches = Batches(training, schedule.batch_size, True, schedule.steps_per_epoch)
        checks = validation and Batches(validation, schedule.batch_size)
        try:
            with _plain_interrupts():
                trainer.fit(module, batches, checks)
        except exceptions.MisconfigurationException as error:
            raise ConfigError(f"Lightning cannot train {type(module).__name__}: {error}") from error
    if progress.best_weights:
        module.load_state_dict(progress.best_weights)
    module.cpu().eval()
    return progress.history


def infer(network: nn.Module, inputs: Sequence[torch.Tensor], batch_size: int = 1024) -> np.ndarray:
    network.eval()
    device = next(network.parameters()).device
    with torch.no_grad(), _one_thread():
        parts = [network(*(t.to(device) for t in batch)) for batch in Batches(inputs, batch_size)]
    return torch.cat(parts).cpu().numpy()


def recur(network: Any, frames: np.ndarray, state: Any) -> tuple[np.ndarray, Any]:
    """The outputs of an `LstmModule` for one sequence's next frames, and its state after them."""
    with torch.no_grad(), _one_thread():
        outputs, state = network.resumed(torch.from_numpy(frames[None]), state)
    return outputs[0].numpy().astype(float), state


def weights_of(network: nn.Module) -> dict[str, np.ndarray]:
    """The weights as plain arrays, which is how estimators keep them."""
    return {name: value.numpy().copy() for name, value in network.state_dict().items()}


def load_weights(network: nn.Module, weights: dict[str, np.ndarray]) -> None:
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    network.eval()


def balanced_weights(codes: np.ndarray, n_classes: int) -> torch.Tensor:
    """Class weights under which every class present counts equally."""
    counts = np.maximum(np.bincount(codes[codes >= 0], minlength=n_classes), 1)
    return torch.tensor(counts.sum() / (n_classes * counts), dtype=torch.float32)


def cross_entropy(class_weights: torch.Tensor | None) -> Loss:
    """The loss of a classifier whose batches end in class codes; a code of -1 is ignored."""

    def loss(network: nn.Module, batch: Batch) -> torch.Tensor:
        logits = network(*batch[:-1])
        weights = None if class_weights is None else class_weights.to(logits.device)
        return nn.functional.cross_entropy(
            logits.flatten(0, -2), batch[-1].flatten(), weights, ignore_index=-1
        )

    return loss


def loss_by_row(truth: np.ndarray, compare: Callable[[Any, Any], torch.Tensor]) -> Loss:
    """The loss of a network whose batches end in row numbers of `truth`; -1 is ignored."""
    table = torch.tensor(truth, dtype=torch.float32)

    def loss(network: nn.Module, batch: Batch) -> torch.Tensor:
        outputs, rows = network(*batch[:-1]).flatten(0, -2), batch[-1].flatten()
        return compare(outputs[rows >= 0], table[rows[rows >= 0].cpu()].to(outputs.device))

    return loss


def loss_in(output: Any) -> torch.Tensor | None:
    """The loss in what one of Lightning's steps returns."""
    loss = output.get("loss", output.get("val_loss")) if isinstance(output, dict) else output
    return loss.detach().reshape(()) if torch.is_tensor(loss) and loss.numel() == 1 else None


def optimizer_for(module: Any, plan: Schedule) -> Any:
    """The schedule's optimizer for a LightningModule, as `configure_optimizers` gives it."""
    free = [p for p in module.parameters() if p.requires_grad]
    optimizer = _OPTIMIZERS[plan.optimizer](
        free, lr=plan.learning_rate, weight_decay=plan.weight_decay, fused=True
    )
    if not plan.anneal:
        return optimizer
    steps = max(int(module.trainer.estimated_stepping_batches), 14)  # both phases need two steps
    cycle = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, plan.learning_rate, total_steps=steps, pct_start=0.15
    )
    return {"optimizer": optimizer, "lr_scheduler": {"scheduler": cycle, "interval": "step"}}


class Progress(pl.Callback):
    """Keeps the losses by epoch and the best weights, and stops when the held-out loss stalls."""

    def __init__(self, schedule: Schedule) -> None:
        self.patience, self.chooses = schedule.patience, schedule.keep == "best"
        self.history: History = []
        self.best_weights: dict[str, torch.Tensor] = {}
        self._losses: list[torch.Tensor] = []

    def scores(self, lightning: Any) -> dict[str, float]:
        """Those of the epoch that has just ended, with `val_loss` if there is one."""
        return dict(lightning.lightning_module.epoch_end_scores())

    def on_train_batch_end(self, _trainer: Any, _module: Any, output: Any, *_: Any) -> None:
        if (loss := loss_in(output)) is not None:
            self._losses.append(loss)

    def on_train_epoch_end(self, lightning: Any, module: Any) -> None:
        loss = float(torch.stack(self._losses).mean()) if self._losses else np.nan
        self._losses.clear()
        row = {"epoch": lightning.current_epoch + 1, "train_loss": loss}
        self.history.append(row | self.scores(lightning))
        if not self.chooses or "val_loss" not in self.history[-1]:
            return
        losses = np.nan_to_num([own.get("val_loss", np.nan) for own in self.history], nan=np.inf)
        since_best = len(losses) - 1 - int(losses.argmin())
        if since_best == 0:
            self.best_weights = copy.deepcopy(module.state_dict())
        lightning.should_stop |= since_best >= self.patience


class Training(pl.LightningModule):
    """A plain network with its loss, as Lightning trains it."""

    def __init__(
        self,
        network: nn.Module,
        loss: Loss,
        held_out: Sequence[torch.Tensor] | None,
        schedule: Schedule,
        epoch_scores: EpochScores | None,
    ) -> None:
        super().__init__()
        self.network = network.train()
        self.loss = loss
        self.held_out = held_out
        self.schedule = schedule
        self.epoch_scores = epoch_scores
        self.progress = Progress(schedule)

    def configure_optimizers(self) -> Any:
        return optimizer_for(self, self.schedule)

    def training_step(self, batch: Batch, _index: int) -> Any:
        return self.loss(self.network, batch)

    def held_out_loss_of(self, batch: Batch) -> torch.Tensor:
        return self.loss(self.network, batch)

    def epoch_end_scores(self) -> dict[str, float]:
        scores = {}
        self.network.eval()
        with torch.no_grad():
            if self.held_out is not None:
                losses = [
                    self.held_out_loss_of(tuple(tensor.to(self.device) for tensor in batch))
                    for batch in Batches(self.held_out, 8 * self.schedule.batch_size)
                ]
                scores["val_loss"] = float(torch.stack(losses).nanmean())
            scores |= self.epoch_scores(self.network) if self.epoch_scores else {}
        self.network.train()
        return scores


@contextmanager
def _one_thread() -> Iterator[None]:
    """Folds are what runs in parallel, and sums must round alike whatever `n_jobs` is."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def _plain_interrupts() -> Iterator[None]:
    """Lightning turns Ctrl-C and SIGTERM into an exit, for SIGTERM one that looks like success."""
    try:
        yield
    except SystemExit as stop:
        raise KeyboardInterrupt from stop


@contextmanager
def _quiet() -> Iterator[None]:
    """Lightning announces its devices and gives tips at every fit, that is, at every fold."""
    for name in ("pytorch_lightning", "lightning_fabric", "lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="(pytorch_)?lightning")
        yield
