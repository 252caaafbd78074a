"""The model of `experiment=auto` where a subject or a recording has one answer."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from runner.core.bounds import AtLeastTwo
from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.core.units import one_row_each, unit_means, unit_numbers
from runner.models.auto.blend import BLEND
from runner.models.auto.model import Auto
from runner.models.auto.recipe import Candidate, Recipe
from runner.models.auto.value_recipe import ValueRecipe
from runner.models.auto.weights import bagged_weights
from runner.models.base import Classifier, Estimator, aligned_proba, class_table, fit_clone
from runner.models.inner_folds import inner_folds
from runner.models.regression.base import Regressor, values_of
from runner.utilities.arrays import column_statistics

_WINDOW_ROWS = 1500
_FEW, _MANY = 12, 1000
_SUBJECTS_FOR_HALF = 40
"""With this many subjects, the learned weights count as much as equal ones."""


@dataclass(eq=False, repr=False)
class _AutoPerUnit(Estimator):
    """Blends models of a unit's summary with models of its windows.

    The summary is the mean and the standard deviation of each feature over the unit's windows.
    Nothing is scaled within the subject, since how subjects differ is what is to be predicted.
    """

    per: str = "subject"
    n_folds: AtLeastTwo = 5
    seed: int = 0

    @abstractmethod
    def _candidates(self) -> list[tuple[Candidate, bool]]:
        """Each candidate, and whether it reads the summary instead of the windows."""

    @abstractmethod
    def _answers(self, fitted: Candidate, samples: Samples) -> np.ndarray: ...

    @abstractmethod
    def _losses(self, answers: np.ndarray, units: Samples) -> np.ndarray: ...

    @abstractmethod
    def _table(self, answers: np.ndarray) -> pd.DataFrame: ...

    def fit(self, samples: Samples) -> Self:
        self.fit_with_held_out(samples, self.n_folds, self.seed)
        return self

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        """From its own inner folds."""
        numbers = unit_numbers(samples, self.per)
        self.mean_, self.spread_ = column_statistics(_summary(samples.features, numbers))
        units = self._units(samples, numbers)
        tested, parts = [], []
        for train, test in inner_folds(units, self.n_folds, self.seed):
            members = self._fitted(units.take(train), samples.take(np.isin(numbers, train)))
            parts.append(self._by_unit(members, samples.take(np.isin(numbers, test)).blind()))
            tested.append(test)
        order = np.concatenate(tested)
        held_out, scored = np.concatenate(parts, axis=1), units.take(order)
        self._weigh(held_out[:, scored.is_labelled], scored.labelled())
        self.members_ = self._fitted(units, samples)
        table = self._table(np.tensordot(self.weights_, held_out, axes=1)).set_axis(order)
        return table.reindex(numbers).reset_index(drop=True)

    def _weigh(self, held_out: np.ndarray, units: Samples) -> None:
        losses = lambda answers, rows: self._losses(answers, units.take(rows))  # noqa: E731
        learned = bagged_weights(held_out, losses, units.subjects, self.seed)
        n_subjects = len(set(units.subjects))
        trust = n_subjects / (n_subjects + _SUBJECTS_FOR_HALF)
        self.weights_ = trust * learned + (1 - trust) / len(learned)
        blended = np.tensordot(self.weights_, held_out, axes=1)
        self.inner_losses_ = self._losses(np.array([*held_out, blended]), units).mean(axis=1)

    def _units(self, samples: Samples, numbers: np.ndarray) -> Samples:
        scores = (_summary(samples.features, numbers) - self.mean_) / self.spread_
        return one_row_each(samples, numbers).with_features(scores, [])

    def _fitted(self, units: Samples, windows: Samples) -> list[Candidate]:
        return [fit_clone(one, units if whole else windows) for one, whole in self._candidates()]

    def _by_unit(self, members: list[Candidate], samples: Samples) -> np.ndarray:
        """Each member's answers, as (members, units, ...)."""
        numbers = unit_numbers(samples, self.per)
        units = self._units(samples, numbers)
        return np.array(
            [
                self._answers(member, units)
                if reads_summary
                else unit_means(self._answers(member, samples), numbers)
                for member, (_, reads_summary) in zip(members, self._candidates(), strict=True)
            ]
        )

    def _blended(self, samples: Samples) -> np.ndarray:
        answers = np.tensordot(self.weights_, self._by_unit(self.members_, samples), axes=1)
        return np.asarray(answers[unit_numbers(samples, self.per)])

    def _candidates_table(self, loss: str) -> dict[str, pd.DataFrame]:
        names = [
            one.name
            + f" on the best {_FEW}" * (one.most_features == _FEW)
            + (f", per {self.per}" if whole else ", per window")
            for one, whole in self._candidates()
        ]
        columns = {"candidate": [*names, BLEND], "weight": [*self.weights_, 1.0]}
        return {"candidates": pd.DataFrame(columns | {loss: self.inner_losses_})}


def _summary(features: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    own = pd.DataFrame(features).groupby(numbers)
    return np.hstack([own.mean().to_numpy(), own.std(ddof=0).to_numpy()])


@dataclass(eq=False, repr=False)
class AutoClassPerUnit(_AutoPerUnit, Classifier):
    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        self.classes_ = np.unique(samples.labels[samples.is_labelled])
        return super().fit_with_held_out(samples, n_folds, seed)

    def _candidates(self) -> list[tuple[Candidate, bool]]:
        whole = [("logistic", _MANY), ("logistic", _FEW), ("trees", _MANY)]
        return [
            *((Recipe(name, seed=self.seed, most_features=most), True) for name, most in whole),
            *(
                (Recipe(name, seed=self.seed, most_rows=_WINDOW_ROWS), False)
                for name in ("logistic", "trees")
            ),
        ]

    def _answers(self, fitted: Candidate, samples: Samples) -> np.ndarray:
        assert isinstance(fitted, Classifier)
        return aligned_proba(fitted, samples, self.classes_)

    def _losses(self, answers: np.ndarray, units: Samples) -> np.ndarray:
        """Brier scores, with the classes weighted equally."""
        truth = np.equal.outer(units.labels, self.classes_).astype(float)
        importance = 1 / (truth @ truth.sum(axis=0))
        return np.asarray(np.square(answers - truth).sum(axis=-1) * importance / importance.mean())

    def _table(self, answers: np.ndarray) -> pd.DataFrame:
        return class_table(self.classes_, answers)

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self._blended(samples)

    def tables(self) -> dict[str, pd.DataFrame]:
        return self._candidates_table("inner_brier_score")


@dataclass(eq=False, repr=False)
class AutoValuePerUnit(_AutoPerUnit, Regressor):
    def _candidates(self) -> list[tuple[Candidate, bool]]:
        whole = [
            ("tuned ridge", _MANY),
            ("tuned ridge", _FEW),
            ("few features", _MANY),
            ("trees", _MANY),
        ]
        return [
            *((ValueRecipe(name, seed=self.seed, most_features=n), True) for name, n in whole),
            *(
                (ValueRecipe(name, seed=self.seed, most_rows=_WINDOW_ROWS), False)
                for name in ("ridge", "trees")
            ),
        ]

    def _answers(self, fitted: Candidate, samples: Samples) -> np.ndarray:
        assert isinstance(fitted, Regressor)
        return fitted.predict(samples)

    def _losses(self, answers: np.ndarray, units: Samples) -> np.ndarray:
        return np.asarray(np.abs(answers - values_of(units)))

    def _table(self, answers: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({"predicted": answers})

    def predict(self, samples: Samples) -> np.ndarray:
        return self._blended(samples)

    def tables(self) -> dict[str, pd.DataFrame]:
        return self._candidates_table("inner_mae")


def auto_per_unit(auto: Auto, per: str, is_value: bool) -> Estimator:
    """The form that `model=auto` takes under `target.per`."""
    for setting in ("causal", "use_order", "one_window"):
        if getattr(auto, setting):
            raise ConfigError(
                f"auto.{setting} is about the answer for each window, but target.per={per} gives "
                f"one answer from all the windows of a {per}. Leave out one of the two."
            )
    return (AutoValuePerUnit if is_value else AutoClassPerUnit)(per, seed=auto.seed)
