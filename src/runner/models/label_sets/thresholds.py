"""Turn a score for each label into a set of labels, with thresholds from inner folds."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.core.bounds import AtLeastTwo
from runner.core.label_sets import joined, label_columns
from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing, reads_ahead
from runner.core.samples import Samples
from runner.core.units import unit_means, unit_numbers
from runner.models.base import Estimator
from runner.models.inner_folds import inner_groups
from runner.models.wrapper import Wrapper


@dataclass(eq=False, repr=False)
class Thresholded(Wrapper):
    """Predicts each label whose score is above that label's threshold.

    Each threshold gives the best F1 on training subjects who were held out in turn.
    """

    needs: ClassVar[frozenset[str]] = frozenset()
    wraps_any_estimator: ClassVar[bool] = True
    per: str = "window"
    """With `recording` or `subject`, all the windows of one get the mean of their scores."""
    n_folds: AtLeastTwo = 3
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        fitted: Estimator = clone(self.estimator)
        held_out = fitted.fit_with_held_out(samples, self.n_folds, self.seed)
        truths, units = label_columns(samples), self._units(samples)
        self.estimator_, self.labels_ = fitted, list(truths)
        scores = unit_means(held_out[[f"p_{name}" for name in truths]].to_numpy(float), units)
        groups = inner_groups(samples)[np.unique(units, return_index=True)[1]]
        tuned = [
            best_threshold(unit_means(truth, units), own, groups)
            for truth, own in zip(truths.values(), scores.T, strict=True)
        ]
        self.thresholds_, self.inner_f1_ = np.array(tuned).T.copy()
        return self

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        output = self.estimator_.predict_table(samples).reset_index(drop=True)
        columns, units = [f"p_{name}" for name in self.labels_], self._units(samples)
        scores = unit_means(output[columns].to_numpy(float), units)[units]
        table = pd.DataFrame(scores, columns=columns)
        table.insert(0, "predicted", joined(scores > self.thresholds_, self.labels_))
        return table.join(output.filter(["flag"]))

    def _units(self, samples: Samples) -> np.ndarray:
        return np.arange(len(samples)) if self.per == "window" else unit_numbers(samples, self.per)

    @property
    def predicts_classes(self) -> bool:
        return False

    def simpler_outputs(self, samples: Samples) -> dict[str, pd.DataFrame]:
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        columns = {"label": self.labels_, "threshold": self.thresholds_, "inner_f1": self.inner_f1_}
        return super().tables() | {"thresholds": pd.DataFrame(columns)}

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        seconds = 0 if self.per == "window" else WHOLE_RECORDING
        return reads_ahead(f"target.per={self.per}", seconds, is_caveat=False)


def best_threshold(
    truth: np.ndarray, scores: np.ndarray, groups: np.ndarray
) -> tuple[float, float]:
    """The threshold with the best F1, halfway between two scores, and that F1.

    Without skill, the best F1 comes from predicting the label everywhere (Lipton et al., 2014).
    So nothing is tuned, and the F1 is NaN, unless the label's rows score above the others on
    average, and several groups have the label and lack it. The threshold is then the share of rows
    without the label: above that, a score that weighs both states equally makes it the likelier.
    """
    untuned = float((truth == 0).sum() / (~np.isnan(truth)).sum()) if (truth == 1).any() else 1.0
    known = ~np.isnan(truth) & ~np.isnan(scores)
    present, scores, groups = truth[known] == 1, scores[known], groups[known]
    if min(len(np.unique(groups[rows])) for rows in (present, ~present)) < 2:
        return untuned, np.nan
    if scores[present].mean() <= scores[~present].mean():
        return untuned, np.nan
    levels, which = np.unique(-scores, return_inverse=True)
    hits, said = np.bincount(which, present).cumsum(), np.bincount(which).cumsum()
    f1 = (2 * hits / (said + present.sum()))[:-1]  # the last level would predict it everywhere
    if not len(f1):
        return untuned, np.nan
    best = int(f1.argmax())
    return float(-(levels[best] + levels[best + 1]) / 2), float(f1[best])
