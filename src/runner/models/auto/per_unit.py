"""The model of `experiment=auto` where a subject or a recording has one answer."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from runner.core.bounds import AtLeastTwo
from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.core.units import one_row_each, unit_means, unit_numbers
from runner.libraries.sklearn import logistic_regression
from runner.models.auto.blend import BLEND
from runner.models.auto.model import Auto
from runner.models.auto.recipe import Candidate, Recipe
from runner.models.auto.value_recipe import ValueRecipe
from runner.models.auto.weights import Losses, bagged_weights
from runner.models.base import Classifier, Estimator, aligned_proba, class_table, fit_clone
from runner.models.inner_folds import inner_folds
from runner.models.regression.base import Regressor, values_of
from runner.utilities.arrays import column_statistics

View = Literal["windows", "means", "means and spreads"]
_WINDOW_ROWS, _QUANTILES = 1500, 41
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
    def _candidates(self) -> list[tuple[Candidate, View]]:
        """Each candidate, with what it reads."""

    @abstractmethod
    def _answers(self, fitted: Candidate, samples: Samples) -> np.ndarray: ...

    @abstractmethod
    def _loss_on(self, units: Samples) -> Losses: ...

    @abstractmethod
    def _table(self, answers: np.ndarray) -> pd.DataFrame: ...

    def fit(self, samples: Samples) -> Self:
        self.fit_with_held_out(samples, self.n_folds, self.seed)
        return self

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        """From its own inner folds."""
        numbers = unit_numbers(samples, self.per)
        self.mean_, self.spread_ = column_statistics(_summary(samples.features, numbers))
        units = one_row_each(samples, numbers)
        tested, parts = [], []
        for train, test in inner_folds(units, self.n_folds, self.seed):
            members = self._fitted(samples.take(np.isin(numbers, train)))
            parts.append(self._by_unit(members, samples.take(np.isin(numbers, test)).blind()))
            tested.append(test)
        order = np.concatenate(tested)
        held_out, scored = np.concatenate(parts, axis=1), units.take(order)
        self._weigh(held_out[:, scored.is_labelled], scored.labelled())
        self.members_ = self._fitted(samples)
        table = self._table(np.tensordot(self.weights_, held_out, axes=1)).set_axis(order)
        return table.reindex(numbers).reset_index(drop=True)

    def _weigh(self, held_out: np.ndarray, units: Samples) -> None:
        learned = bagged_weights(held_out, self._loss_on(units), units.subjects, self.seed)
        n_subjects = len(set(units.subjects))
        trust = n_subjects / (n_subjects + _SUBJECTS_FOR_HALF)
        self.weights_ = trust * learned + (1 - trust) / len(learned)
        blended = np.tensordot(self.weights_, held_out, axes=1)
        self.inner_losses_ = self._loss_on(units)(np.array([*held_out, blended]), np.s_[:]).mean(1)

    def _views(self, samples: Samples) -> dict[View, Samples]:
        numbers = unit_numbers(samples, self.per)
        scores = (_summary(samples.features, numbers) - self.mean_) / self.spread_
        units, names = one_row_each(samples, numbers), samples.feature_names
        return {
            "windows": samples,
            "means": units.with_features(scores[:, : samples.features.shape[1]], names),
            "means and spreads": units.with_features(scores, []),
        }

    def _fitted(self, samples: Samples) -> list[Candidate]:
        views = self._views(samples)
        return [fit_clone(candidate, views[view]) for candidate, view in self._candidates()]

    def _by_unit(self, members: list[Candidate], samples: Samples) -> np.ndarray:
        """Each member's answers, as (members, units, ...)."""
        views, numbers, answers = self._views(samples), unit_numbers(samples, self.per), []
        for member, (_, view) in zip(members, self._candidates(), strict=True):
            own = self._answers(member, views[view])
            answers.append(unit_means(own, numbers) if view == "windows" else own)
        return np.array(answers)

    def _blended(self, samples: Samples) -> np.ndarray:
        answers = np.tensordot(self.weights_, self._by_unit(self.members_, samples), axes=1)
        return np.asarray(answers[unit_numbers(samples, self.per)])

    def _candidates_table(self, loss: str) -> dict[str, pd.DataFrame]:
        names = [
            f"{one.name} on {f'the {_FEW} best ' * (one.most_features == _FEW)}{view}"
            for one, view in self._candidates()
        ]
        columns = {"candidate": [*names, BLEND], "weight": [*self.weights_, 1.0]}
        return {"candidates": pd.DataFrame(columns | {loss: self.inner_losses_})}


def _summary(features: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    own = pd.DataFrame(features).groupby(numbers)
    return np.hstack([own.mean().to_numpy(), own.std(ddof=0).to_numpy()])


@dataclass(eq=False, repr=False)
class UnitRecipe(Recipe):
    """With a weaker penalty than single windows need, as their errors average out in the unit."""

    def _learner(self, n_rows: int) -> Any:
        if self.learner != "logistic":
            return super()._learner(n_rows)
        return logistic_regression(C=0.2, tol=1e-3, max_iter=300, class_weight="balanced")


@dataclass(eq=False, repr=False)
class AutoClassPerUnit(_AutoPerUnit, Classifier):
    """It sees each feature as its rank in the training set, so that no odd subject can steer it."""

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        self.classes_ = np.unique(samples.labels[samples.is_labelled])
        self.quantiles_ = np.quantile(samples.features, np.linspace(0, 1, _QUANTILES), axis=0).T
        return super().fit_with_held_out(self._ranked(samples), n_folds, seed)

    def _ranked(self, samples: Samples) -> Samples:
        levels = np.linspace(-1, 1, _QUANTILES) * np.sqrt(3)  # which have a variance of 1
        # The mean from both sides puts a value that many share in the middle of their ranks.
        columns = [
            (np.interp(values, own, levels) + np.interp(-values, -own[::-1], levels[::-1])) / 2
            for values, own in zip(samples.features.T, self.quantiles_, strict=True)
        ]
        return samples.with_features(np.column_stack(columns), samples.feature_names)

    def _candidates(self) -> list[tuple[Candidate, View]]:
        recipe = partial(UnitRecipe, seed=self.seed, most_features=_MANY)
        return [
            (recipe("logistic"), "means"),
            (recipe("logistic", most_features=_FEW), "means and spreads"),
            (recipe("trees"), "means and spreads"),
            (recipe("logistic", most_rows=_WINDOW_ROWS), "windows"),
            (recipe("svm", most_rows=_WINDOW_ROWS), "windows"),
        ]

    def _answers(self, fitted: Candidate, samples: Samples) -> np.ndarray:
        assert isinstance(fitted, Classifier)
        return aligned_proba(fitted, samples, self.classes_)

    def _loss_on(self, units: Samples) -> Losses:
        """Brier scores, with the classes weighted equally."""
        truth = np.equal.outer(units.labels, self.classes_).astype(float)
        importance = 1 / (truth @ truth.sum(axis=0))
        importance /= importance.mean()
        return lambda answers, rows: np.square(answers - truth[rows]).sum(-1) * importance[rows]

    def _table(self, answers: np.ndarray) -> pd.DataFrame:
        return class_table(self.classes_, answers)

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self._blended(self._ranked(samples))

    def tables(self) -> dict[str, pd.DataFrame]:
        return self._candidates_table("inner_brier_score")


@dataclass(eq=False, repr=False)
class AutoValuePerUnit(_AutoPerUnit, Regressor):
    def _candidates(self) -> list[tuple[Candidate, View]]:
        recipe = partial(ValueRecipe, seed=self.seed, most_features=_MANY)
        return [
            (recipe("tuned ridge"), "means"),
            (recipe("tuned ridge", most_features=_FEW), "means and spreads"),
            (recipe("tuned ridge", view="summary"), "means"),
            (recipe("one feature"), "means"),
            (recipe("trees"), "means and spreads"),
            (recipe("ridge", most_rows=_WINDOW_ROWS), "windows"),
        ]

    def _answers(self, fitted: Candidate, samples: Samples) -> np.ndarray:
        assert isinstance(fitted, Regressor)
        return fitted.predict(samples)

    def _loss_on(self, units: Samples) -> Losses:
        return lambda answers, rows: np.abs(answers - values_of(units)[rows])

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
