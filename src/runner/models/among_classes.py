"""A fitted classifier that chooses among some of its classes, or among groups of them."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from runner.core.samples import Samples
from runner.models.base import class_table
from runner.models.ensembles.base import proba_in
from runner.models.wrapper import Wrapper

_EARLIER_ANSWERS = ("undecoded", "alone")
"""Columns that hold the class from before a decoder, or before a patient's sites were joined."""
_TINY = 1e-12


@dataclass(eq=False, repr=False)
class AmongClasses(Wrapper):
    """Adds up the probabilities of each group of classes, and rescales the sums to add up to 1.

    The most probable group is predicted. Where the classifier's decoder or thresholds chose
    another class than its most probable one, that choice stands if it is in one of the groups.
    """

    needs: ClassVar[frozenset[str]] = frozenset()
    made_of: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each class that is predicted, the classes of `estimator` that it stands for."""

    def fit(self, samples: Samples | None = None) -> Self:
        """Nothing is learned, since `estimator` is fitted already."""
        self.estimator_ = self.estimator
        self.classes_ = np.array(sorted(self.made_of), dtype=object)
        return self

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return proba_in(self.predict_table(samples), self.classes_)

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        return self.restated(self.estimator_.predict_table(samples))

    def simpler_outputs(self, samples: Samples) -> dict[str, pd.DataFrame]:
        outputs = self.estimator_.simpler_outputs(samples)
        return {name: self.restated(table) for name, table in outputs.items()}

    def restated(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of the classifier's, in terms of the groups. Any `truth` is renamed too."""
        table = table.reset_index(drop=True)
        group_of = {old: new for new, classes in self.made_of.items() for old in classes}
        sums = np.column_stack(
            [proba_in(table, self.made_of[n]).sum(axis=1) for n in self.classes_]
        )
        proba = (sums + _TINY) / (sums + _TINY).sum(axis=1, keepdims=True)
        columns = [name for name in table if name.startswith("p_")]
        likeliest = np.array([name[2:] for name in columns])[
            table[columns].to_numpy().argmax(axis=1)
        ]
        own = pd.Index(self.classes_).get_indexer(table["predicted"].map(group_of))
        stands = (own >= 0) & (table["predicted"].to_numpy(object) != likeliest)
        others = table.drop(columns=["predicted", *columns])
        for name in others.columns.intersection(["truth", *_EARLIER_ANSWERS]):
            others[name] = others[name].map(group_of)
            if name != "truth" and others[name].isna().any():  # its second choice is not known
                del others[name]
        chosen = np.where(stands, own, proba.argmax(axis=1))
        return class_table(self.classes_, proba, chosen).join(others)
