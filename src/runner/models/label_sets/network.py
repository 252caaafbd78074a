"""One network for all labels: a shared body, and an output for each label."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.base import clone

from runner.core.errors import ConfigError
from runner.core.label_sets import label_columns
from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import Samples
from runner.models import foreign
from runner.models.base import Estimator
from runner.models.networks.classifier import NetworkClassifier

_MOST_WEIGHT = 50.0
"""Without a limit, the few rows of a very rare label would steer the shared body."""


@dataclass(eq=False, repr=False)
class LabelNetwork(Estimator):
    """Trains a network with a sigmoid for each label. Unknown labels add nothing to the loss."""

    output: ClassVar[str | None] = "label_set"
    body: NetworkClassifier

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return self.body.needs

    def fit(self, samples: Samples) -> Self:
        truths = label_columns(samples)
        self.labels_, truth = list(truths), np.column_stack(list(truths.values()))
        self._require_usable_loss(truth[samples.is_labelled])
        counts = np.array([(truth == state).sum(axis=0) for state in (0, 1)])
        weights = np.ones(counts.shape)
        if self.body.class_weight:
            weights = np.minimum(counts.sum(axis=0) / np.maximum(2 * counts, 1), _MOST_WEIGHT)
        self.body_ = clone(self.body).fit_outputs(samples, truth, partial(_loss, weights=weights))
        # An output that met one state only has learned nothing from the signal.
        self.constants_ = np.where(counts.all(axis=0), np.nan, counts[1] > 0)
        return self

    def _require_usable_loss(self, truth: np.ndarray) -> None:
        module = getattr(self.body, "module", None)
        if (
            module is not None
            and foreign.defines(module, "training_step")
            and np.isnan(truth).any()
        ):
            raise ConfigError(
                "Some labels are unknown, and the module's own training_step would not leave them "
                "out. Remove training_step, so that the runner's loss is used."
            )

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        scores = self.body_.outputs(samples)
        if not np.isfinite(scores).all():
            raise ConfigError(
                "The network gives scores that are not numbers, so its training has diverged. "
                "Lower its learning rate, or set model.schedule.gradient_clip=1."
            )
        proba = np.where(np.isnan(self.constants_), expit(scores), self.constants_)
        return pd.DataFrame(proba, columns=[f"p_{name}" for name in self.labels_])

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.body_.tables()

    def caveats(self) -> list[str]:
        return self.body.caveats()

    def relies_on(self) -> list[str]:
        return self.body.relies_on()

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return self.body.look_ahead(timing)


def _loss(outputs: Any, truth: Any, weights: np.ndarray) -> Any:
    """Binary cross-entropy over the known labels. `weights` has a row for each state."""
    import torch

    known, by_state = ~truth.isnan(), outputs.new_tensor(weights)
    weight = torch.where(truth == 1, by_state[1], by_state[0]) * known
    total = torch.nn.functional.binary_cross_entropy_with_logits(
        outputs, truth.nan_to_num(), weight, reduction="sum"
    )
    return total / known.sum().clamp(min=1)
