"""Any classifier as a predictor of label sets, with a copy of it for each label."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.core.label_sets import label_columns
from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import UNLABELLED, Samples
from runner.models.base import Estimator
from runner.models.ensembles.base import joined_flags

ABSENT, PRESENT = "absent", "present"
"""The two classes that each copy learns."""


@dataclass(eq=False, repr=False)
class PerLabel(Estimator):
    """Fits a copy of a classifier for each label, on the rows in which that label is known."""

    needs: ClassVar[frozenset[str]] = frozenset()
    estimator: Any = None
    """The whole classifier, with its scaling, feature selection and decoder."""

    def fit(self, samples: Samples) -> Self:
        for label, problem in self._problems(samples):
            self.members_[label] = clone(self.estimator).fit(problem)
        return self

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        """Each label has inner folds of its own, which spread the subjects who have it."""
        outputs = {}
        for label, problem in self._problems(samples):
            self.members_[label] = member = clone(self.estimator)
            outputs[label] = member.fit_with_held_out(problem, n_folds, seed)
        return self._table(outputs, len(samples))

    def _problems(self, samples: Samples) -> Iterator[tuple[str, Samples]]:
        """The samples of two classes for each label. One that never varies gets a constant."""
        truths = label_columns(samples)
        self.labels_ = list(truths)
        self.members_: dict[str, Estimator] = {}
        self.constants_: dict[str, float] = {}
        for label, truth in truths.items():
            if (truth == 1).any() and (truth == 0).any():
                yield label, as_two_classes(samples, truth)
            else:
                self.constants_[label] = float((truth == 1).any())

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        outputs = {label: own.predict_table(samples) for label, own in self.members_.items()}
        return self._table(outputs, len(samples)).assign(**joined_flags(list(outputs.values())))

    def _table(self, outputs: dict[str, pd.DataFrame], n_rows: int) -> pd.DataFrame:
        scores = {label: np.full(n_rows, value) for label, value in self.constants_.items()}
        for label, output in outputs.items():
            scores[label] = output.reindex(columns=[f"p_{PRESENT}"], fill_value=0.0).to_numpy()[
                :, 0
            ]
        return pd.DataFrame({f"p_{label}": scores[label] for label in self.labels_})

    @property
    def _copies(self) -> list[Estimator]:
        return list(self.members_.values()) if hasattr(self, "members_") else [self.estimator]

    @property
    def unwrapped(self) -> Estimator:
        inner: Estimator = self.estimator.unwrapped
        return inner

    @property
    def predicts_classes(self) -> bool:
        return False

    def tables(self) -> dict[str, pd.DataFrame]:
        """Under names of their own, since the report reads the usual ones as about classes."""
        parts = defaultdict(list)
        for label, member in self.members_.items():
            for name, table in member.tables().items():
                parts[f"{name}_per_label"].append(table.assign(label=label)[["label", *table]])
        return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}

    def caveats(self) -> list[str]:
        return list(dict.fromkeys(text for copy in self._copies for text in copy.caveats()))

    def relies_on(self) -> list[str]:
        return list(dict.fromkeys(text for copy in self._copies for text in copy.relies_on()))

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        """The copies run side by side, so a part that several of them have counts once."""
        declared = [one for copy in self._copies for one in copy.look_ahead(timing)]
        return list(dict.fromkeys(declared))

    @property
    def relative_to_person(self) -> bool:
        return any(copy.relative_to_person for copy in self._copies)

    @property
    def joins_recordings(self) -> bool:
        return any(copy.joins_recordings for copy in self._copies)


def as_two_classes(samples: Samples, truth: np.ndarray) -> Samples:
    """The samples with one label's truth as their class. Where it is unknown they have none."""
    classes = np.select([truth == 1, truth == 0], [PRESENT, ABSENT], UNLABELLED)
    return replace(samples, truth=None).with_labels(classes)
