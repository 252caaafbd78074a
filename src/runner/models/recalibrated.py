"""Move a fitted classifier's thresholds to where a few labelled samples put them."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import log_softmax, softmax

from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import Samples
from runner.models.base import Classifier, class_table
from runner.models.ensembles.base import proba_in

_FLOOR = 1e-6
_OFFSET_PULL, _SCALE_PULL = 0.05, 1.0
"""Toward no change. The offsets are what another clinic moves, so they are nearly free."""
_MOST_EVIDENCE = 200
"""Rows count as at most this many, since a person's windows are far from independent."""
_ON_THE_OLD_SCALE = ["predicted", "alone", "undecoded"]


@dataclass(eq=False, repr=False)
class Recalibrated(Classifier):
    """The softmax of `scale_` times the fitted `estimator`'s log scores, plus `offsets_`.

    `estimator` itself learns nothing more. Each class counts equally, however many rows it has.
    """

    needs: ClassVar[frozenset[str]] = frozenset()

    estimator: Any
    made_of: dict[str, tuple[str, ...]]
    """For each class, those of `estimator` whose scores add up to its own."""

    def fit(self, samples: Samples) -> Self:
        table = self.estimator.predict_table(samples.blind())
        return self.learn(table[samples.is_labelled], samples.labels[samples.is_labelled])

    def learn(self, table: pd.DataFrame, labels: np.ndarray) -> Self:
        """From the `p_` columns that `estimator` gave. A class without rows keeps its place."""
        from scipy.optimize import minimize

        self.classes_ = np.array(sorted(self.made_of), dtype=object)
        present, codes = np.unique(np.searchsorted(self.classes_, labels), return_inverse=True)
        scores = self._log_scores(table)[:, present]
        weights = min(len(codes), _MOST_EVIDENCE) / len(present) / np.bincount(codes)[codes]
        # About the classes' common centre, so that the scale does not move the thresholds.
        centre = np.average(scores, axis=0, weights=weights)
        centre -= centre.mean()

        def loss(values: np.ndarray) -> float:
            log_scale, shifts = values[0], values[1:]
            logs = log_softmax(np.exp(log_scale) * (scores - centre) + shifts, axis=1)
            pull = _SCALE_PULL * log_scale**2 + _OFFSET_PULL * np.square(shifts - centre).sum()
            return float(pull - weights @ logs[np.arange(len(codes)), codes])

        best = minimize(loss, np.zeros(1 + len(present)), method="L-BFGS-B").x
        self.scale_, self.offsets_ = float(np.exp(best[0])), np.zeros(len(self.classes_))
        self.offsets_[present] = best[1:] - self.scale_ * centre
        return self

    def corrected(self, table: pd.DataFrame) -> pd.DataFrame:
        proba = softmax(self.scale_ * self._log_scores(table) + self.offsets_, axis=1)
        others = [c for c in table if c not in _ON_THE_OLD_SCALE and not c.startswith("p_")]
        return class_table(self.classes_, proba).join(table[others].reset_index(drop=True))

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        return self.corrected(self.estimator.predict_table(samples))

    def _log_scores(self, table: pd.DataFrame) -> np.ndarray:
        sums = [proba_in(table, self.made_of[name]).sum(axis=1) for name in self.classes_]
        return np.log(np.maximum(np.column_stack(sums), _FLOOR))

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return list(self.estimator.look_ahead(timing))

    @property
    def relative_to_person(self) -> bool:
        return bool(self.estimator.relative_to_person)

    @property
    def joins_recordings(self) -> bool:
        return bool(self.estimator.joins_recordings)
