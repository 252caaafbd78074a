"""Wrapper feature selection inside the training fold."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from runner.core.bounds import AtLeastTwo, PositiveInt
from runner.core.samples import Samples
from runner.core.truth import TruthRule
from runner.metrics.confusion import confusion_of_codes, macro_f1
from runner.models.adapter import OnFeatures
from runner.models.base import Classifier, aligned_proba, fit_clone
from runner.models.inner_folds import inner_folds
from runner.models.lda import Lda
from runner.models.wrapper import Wrapper

_Splits = list[tuple[Samples, Samples]]
_Score = Callable[[list[int]], float]


@dataclass(eq=False, repr=False)
class ForwardSelection(Wrapper):
    """Adds, one by one, the feature that most raises the score on grouped inner folds.

    For classes that score is macro F1. For any other target it is the task's objective.
    """

    wraps_any_estimator: ClassVar[bool] = True
    n_features: PositiveInt = 16
    """How many are kept."""
    judge: Literal["lda", "model"] = "lda"
    """What scores a subset. Choosing 16 of 66 takes 2,800 fits, so LDA is the default.
    Where the target is not classes, the model itself always judges."""
    n_folds: AtLeastTwo = 3
    """The number of inner folds."""
    max_rows: PositiveInt = 6000
    """The search sees at most this many training rows, evenly spaced."""
    seed: int = 0
    target: Any = None
    """The run's target, if that is not classes. The runner fills it in."""

    def fit(self, samples: Samples) -> Self:
        known = samples.learned_from()
        known = known.take(np.arange(0, len(known), -(-len(known) // self.max_rows)))
        splits = [
            (known.take(a), known.take(b)) for a, b in inner_folds(known, self.n_folds, self.seed)
        ]
        score = self._class_score(splits) if self.predicts_classes else self._target_score(splits)
        self.columns_: list[int] = []
        self.scores_: list[float] = []
        rest = list(range(samples.features.shape[1]))
        while rest and len(self.columns_) < self.n_features:
            scores = [score([*self.columns_, column]) for column in rest]
            self.scores_.append(max(scores))
            self.columns_.append(rest.pop(int(np.argmax(scores))))
        self.names_ = [samples.feature_names[column] for column in self.columns_]
        self._keep(fit_clone(self.inner, self.transform(samples)))
        return self

    def _class_score(self, splits: _Splits) -> _Score:
        classes = np.unique(np.concatenate([part.labels for part in splits[0]]))
        truth = np.searchsorted(classes, np.concatenate([test.labels for _, test in splits]))
        judge: Classifier = self.inner if self.judge == "model" else OnFeatures(Lda(shrinkage=0.05))

        def score(columns: list[int]) -> float:
            proba = [
                aligned_proba(
                    fit_clone(judge, _only(train, columns)), _only(test, columns), classes
                )
                for train, test in splits
            ]
            predicted = np.concatenate(proba).argmax(axis=1)
            return float(macro_f1(confusion_of_codes(truth, predicted, len(classes))))

        return score

    def _target_score(self, splits: _Splits) -> _Score:
        target: TruthRule = self.target

        def score(columns: list[int]) -> float:
            merits = []
            for train, test in splits:
                fitted = fit_clone(self.inner, _only(train, columns))
                merits.append(
                    target.merit(test, fitted.predict_table(_only(test, columns).blind()))
                )
            return float(np.nan_to_num(pd.Series(merits).mean(), nan=-np.inf))

        return score

    def transform(self, samples: Samples) -> Samples:
        return _only(samples, self.columns_)

    def tables(self) -> dict[str, pd.DataFrame]:
        column = "inner_macro_f1" if self.predicts_classes else "inner_merit"
        chosen = pd.DataFrame({"feature": self.names_, column: self.scores_})
        return super().tables() | {"selected_features": chosen}


def _only(samples: Samples, columns: list[int]) -> Samples:
    names = [samples.feature_names[column] for column in columns]
    return samples.with_features(samples.features[:, columns], names)
