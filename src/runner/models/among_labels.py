"""A fitted model of label sets that answers for some of its labels, or for groups of them."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from runner.core.label_sets import joined, members
from runner.core.samples import Samples
from runner.models.wrapper import Wrapper


@dataclass(eq=False, repr=False)
class AmongLabels(Wrapper):
    """A group is predicted if any of its labels is, and has the highest of their scores."""

    needs: ClassVar[frozenset[str]] = frozenset()
    made_of: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each label that is predicted, the labels of `estimator` that it stands for."""

    def fit(self, samples: Samples | None = None) -> Self:
        """Nothing is learned, since `estimator` is fitted already."""
        self.estimator_ = self.estimator
        return self

    @property
    def predicts_classes(self) -> bool:
        return False

    def simpler_outputs(self, samples: Samples) -> dict[str, pd.DataFrame]:
        return {}

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        table = self.estimator_.predict_table(samples).reset_index(drop=True)
        said = [members(table["predicted"], own).any(axis=1) for own in self.made_of.values()]
        scores = {
            f"p_{name}": table[[f"p_{label}" for label in own]].max(axis=1)
            for name, own in self.made_of.items()
        }
        others = [name for name in table if name != "predicted" and not name.startswith("p_")]
        predicted = joined(np.column_stack(said), list(self.made_of))
        return pd.DataFrame({"predicted": predicted, **scores}).join(table[others])
