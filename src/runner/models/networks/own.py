"""A user's torch module as a classifier. Importing this module does not load torch."""

import copy
import inspect
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np
from scipy.special import softmax

from runner.compatibility.old_imports import moved_from
from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.models import foreign
from runner.models.channel_scales import channel_scales, scaled_windows
from runner.models.foreign import is_torch_module, kind_of
from runner.models.networks.classifier import NetworkClassifier, OutputLoss
from runner.models.networks.schedule import Schedule

Input = Literal["channels_first", "channels_last", "flat", "features"]
SIZES = ("n_channels", "n_samples", "n_features", "n_classes", "n_outputs")
"""The arguments that a module's class receives from the data, if it asks for them."""
_WINDOW_INPUTS: tuple[Input, ...] = ("channels_first", "channels_last", "flat")
_OPTIMIZER_SETTINGS = ("optimizer", "learning_rate", "anneal", "weight_decay")


@dataclass(eq=False, repr=False)
class Network(NetworkClassifier):
    """A `torch.nn.Module` or `LightningModule` whose `forward` gives a score per class.

    Its own `training_step` and `configure_optimizers` are used if it has them. Batches are
    `(inputs, class numbers)`.

        Network(Net(), schedule=Schedule(max_epochs=10))
    """

    module: Any
    """Each fold trains a copy of it. A class or function is called for each fold instead."""
    input: Input | None = None
    """Windows as (batch, channels, samples), (batch, samples, channels) or (batch, values), or the
    features. None: the first shape of windows that the module takes."""
    scale: bool = True
    """Z-score each channel by the training part."""

    def __post_init__(self) -> None:
        if not callable(self.module):
            raise ConfigError(
                "Network takes a torch module, or a class or function that makes one."
            )
        usual = vars(Schedule())
        changed = [
            f.name for f in fields(Schedule) if getattr(self.schedule, f.name) != usual[f.name]
        ]
        idle = [name for name in changed if name in _OPTIMIZER_SETTINGS]
        if (
            idle
            and is_torch_module(self.module)
            and foreign.defines(self.module, "configure_optimizers")
        ):
            raise ConfigError(
                f"{self._name} configures its own optimizer, so schedule.{idle[0]} would do "
                "nothing. Set it in the module."
            )

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return frozenset({"features" if self.input == "features" else "windows"})

    def fit(self, samples: Samples) -> Self:
        import torch

        from runner.models.networks import own_training, trainer

        samples = samples.labelled()
        self.classes_, codes = np.unique(samples.labels, return_inverse=True)
        self.prepare(samples)
        with trainer.seeded(self.seed):
            network = self.build()
            n_outputs = self._settle_input(network, samples.take(np.zeros(5, int)))
            self.outputs_ = _outputs_of(self.classes_, n_outputs)
            numbers = self.outputs_[codes]
            training, *held_out = (
                [torch.from_numpy(a) for a in self.examples(samples.take(rows), numbers[rows])]
                for rows in self.divided(samples, own_training.can_stop_early(network))
            )
            weights = trainer.balanced_weights(numbers, n_outputs) if self.class_weight else None
            self.history_ = own_training.train(
                network, self.gives_, weights, training, next(iter(held_out), None), self.schedule
            )
        self.network_ = network
        return self

    def fit_outputs(self, samples: Samples, truth: np.ndarray, loss: OutputLoss) -> Self:
        """Batches are `(inputs, truth)`, and `n_classes` or `n_outputs` is the truth's width."""
        import torch

        from runner.models.networks import own_training, trainer

        samples, truth = samples.labelled(), truth[samples.is_labelled]
        self.classes_ = np.arange(truth.shape[1])
        self.prepare(samples)
        with trainer.seeded(self.seed):
            self.network_ = network = self.build()
            self._settle_input(network, few := samples.take(np.zeros(5, int)))
            self._require_outputs(self.outputs(few).shape[1], truth)
            trial, truth = self._inputs(few, self.input_), truth.astype(self.dtype_)
            truth = own_training.shaped_for_own_step(network, trial, truth)
            training, *held_out = (
                [
                    torch.from_numpy(array)
                    for array in (self._inputs(samples.take(rows), self.input_), truth[rows])
                ]
                for rows in self.divided(samples, own_training.can_stop_early(network))
            )
            self.history_ = own_training.train_with(
                own_training.Outputs(network, self.gives_),
                lambda scorer, batch: loss(scorer(batch[0]), batch[1]),
                training,
                next(iter(held_out), None),
                self.schedule,
            )
        return self

    def _require_outputs(self, width: int, truth: np.ndarray) -> None:
        if width != truth.shape[1]:
            raise ConfigError(
                f"{self._name} gives {width} outputs for each window, but this target needs "
                f"{truth.shape[1]}. Change its last layer."
            )
        has_own_loss = foreign.defines(self.network_, "training_step")
        if has_own_loss and self.gives_ == "probabilities" and np.nanmin(truth) < 0:
            raise ConfigError(
                f"{self._name} ends in a sigmoid or softmax, but it is trained on z-scores of the "
                "value, which can be negative. End it with a linear layer."
            )

    def outputs(self, samples: Samples) -> np.ndarray:
        from runner.models.networks import own_training, trainer

        with trainer.seeded(self.seed):
            scorer = own_training.Outputs(self.network_, self.gives_)
            return self.logits([self._inputs(samples, self.input_)], scorer)

    def prepare(self, samples: Samples) -> None:
        sizes = {"n_features": samples.features.shape[1], "n_classes": len(self.classes_)}
        sizes["n_outputs"] = len(self.classes_)
        if self.input != "features":
            windows = samples.windows()
            self.scales_ = channel_scales(windows)
            _, size, n_channels = windows.shape
            sizes |= {"n_samples": size, "n_channels": n_channels, "n_features": size * n_channels}
        self.sizes_ = sizes

    def build(self) -> Any:
        if self._is_built:
            return copy.deepcopy(self.module)
        asked = set(inspect.signature(self.module).parameters)
        asked -= getattr(self.module, "keywords", {}).keys()
        try:
            network = self.module(**{n: size for n, size in self.sizes_.items() if n in asked})
        except TypeError as error:
            raise ConfigError(
                f"Cannot make {self._name}: {error}. The runner supplies {', '.join(self.sizes_)}."
            ) from error
        if not is_torch_module(network):
            raise ConfigError(f"{self._name} must give a torch module.")
        return network

    def examples(self, samples: Samples, codes: np.ndarray) -> list[np.ndarray]:
        return [self._inputs(samples, self.input_), codes.astype(np.int64)]

    def network(self) -> Any:
        return self.network_

    def predict_proba(self, samples: Samples) -> np.ndarray:
        from runner.models.networks import own_training, trainer

        with trainer.seeded(self.seed):
            scorer = own_training.Logits(self.network_, self.gives_)
            logits = self.logits([self._inputs(samples, self.input_)], scorer)[:, self.outputs_]
        if np.isnan(logits).any() or np.isposinf(logits).any():
            raise ConfigError(
                f"{self._name} gives scores that are not numbers, so its training has diverged. "
                "Lower its learning rate, or set model.schedule.gradient_clip=1."
            )
        return np.asarray(softmax(logits, axis=1))

    def relies_on(self) -> list[str]:
        return self.caveats()

    def caveats(self) -> list[str]:
        inherited = (
            f"Each fold starts from the weights that {self._name} came with. If those were "
            "trained on any of these people, the score is too high."
        )
        return [inherited] if self._is_built else []

    @property
    def _is_built(self) -> bool:
        return is_torch_module(self.module) and kind_of(self.module) is type(self.module)

    @property
    def _name(self) -> str:
        return str(getattr(self.module, "__name__", kind_of(self.module).__name__))

    def _inputs(self, samples: Samples, shape: Input) -> np.ndarray:
        values = samples.features
        if shape != "features":
            values = scaled_windows(samples.windows(), self.scales_, self.scale)
            values = values if shape == "channels_last" else values.transpose(0, 2, 1)
            values = values.reshape(len(values), -1) if shape == "flat" else values
        return np.array(values, dtype=self.dtype_, order="C")

    def _settle_input(self, network: Any, few: Samples) -> int:
        """Find what the module takes and gives. Returns the number of classes that it scores."""
        from runner.models.networks import own_training

        self.dtype_, failures = own_training.input_type(network), []
        for shape in [self.input] if self.input else _WINDOW_INPUTS:
            inputs = self._inputs(few, shape)
            try:
                self.gives_, n_outputs = own_training.output_of(network, inputs)
            except Exception as error:  # the user's code may raise anything
                failures.append(f"{('batch', *inputs.shape[1:])}: {str(error).splitlines()[0]}")
                continue
            if n_outputs < len(self.classes_):
                raise ConfigError(
                    f"{self._name} scores {n_outputs} classes, but the data has "
                    f"{len(self.classes_)}. Widen its last layer."
                )
            self.input_ = shape
            return n_outputs
        advice = "For windows, set features=none." if self.input == "features" else ""
        raise ConfigError(
            f"{self._name} must turn a batch into a score per class, but fails on "
            f"{'; and on '.join(failures)}. {advice}".replace("'batch'", "batch").strip()
        )


def _outputs_of(classes: np.ndarray, n_outputs: int) -> np.ndarray:
    """Each class's output. Labels that are numbers of outputs mean those outputs."""
    if set(classes) <= set(map(str, range(n_outputs))):
        return classes.astype(int)
    return np.arange(len(classes))


__getattr__ = moved_from(__name__)
