"""A regressor of windows that needs no settings."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from runner.core.bounds import AtLeastTwo
from runner.core.look_ahead import LookAhead, Timing, reads_ahead
from runner.core.samples import Samples
from runner.features.context import mean_around, median_around
from runner.models.auto.blend import BLEND
from runner.models.auto.recipe import Context, Scaling
from runner.models.auto.value_recipe import SPARSE, ValueRecipe
from runner.models.auto.weights import bagged_weights, without_small
from runner.models.base import fit_clone
from runner.models.inner_folds import inner_folds, inner_groups
from runner.models.regression.base import Regressor, values_of

_LEARNERS = (*SPARSE, "ridge", "svm", "trees")
_SPARSE_FEATURES = 40
_TRIAL_ROWS, _MOST_ROWS = 1500, 20_000
_LEAST_SHARE = 0.08
_WIDTHS = (3, 5, 9, 17, 33)
"""The numbers of windows over which smoothing is tried."""
_LEAST_GAIN = 0.01
"""Wider smoothing must lower the held-out error by this share."""
_AVERAGES = {"mean": mean_around, "median": median_around}


@dataclass(eq=False, repr=False)
class AutoRegressor(Regressor):
    """Blends diverse regressors, and smooths the blend over time where that helps.

    The weights and the smoothing are chosen on grouped inner folds of the training part alone.
    """

    needs: ClassVar[frozenset[str]] = ValueRecipe.needs
    causal: bool = False
    """Admit only what could run live: no later window, and no statistics of the whole subject."""
    one_window: bool = False
    """Admit only candidates that see one window, and do not smooth over time."""
    n_folds: AtLeastTwo = 4
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        self.fit_with_held_out(samples, self.n_folds, self.seed)
        return self

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        """From its own inner folds."""
        recipes, known = self._recipes(), samples.is_labelled
        truth, groups = values_of(samples)[known], inner_groups(samples)[known]
        held_out = np.full((len(recipes), len(samples)), np.nan)
        for train, test in inner_folds(samples, self.n_folds, self.seed):
            training, tested = samples.take(train), samples.take(test).blind()
            for row, recipe in zip(held_out, recipes, strict=True):
                row[test] = replace(recipe, most_rows=_TRIAL_ROWS).fit(training).predict(tested)
        weights = bagged_weights(
            held_out[:, known], lambda own, rows: np.abs(own - truth[rows]), groups, self.seed
        )
        self.weights_ = without_small(weights, _LEAST_SHARE)
        self.members_ = [fit_clone(recipes[i], samples) for i in np.flatnonzero(self.weights_)]
        blended = self.weights_ @ held_out

        def error(predicted: np.ndarray) -> float:
            return float(pd.Series(np.abs(predicted[known] - truth)).groupby(groups).mean().mean())

        self.inner_errors_ = [error(own) for own in (*held_out, blended)]
        self.average_, self.width_, least = "mean", 1, self.inner_errors_[-1]
        for width in () if self.one_window else _WIDTHS:
            errors = {
                name: error(self._smoothed(blended, samples, name, width)) for name in _AVERAGES
            }
            if min(errors.values()) < (1 - _LEAST_GAIN) * least:
                self.average_, self.width_ = min(errors, key=errors.__getitem__), width
                least = errors[self.average_]
        smoothed = self._smoothed(blended, samples, self.average_, self.width_)
        return pd.DataFrame({"predicted": smoothed})

    def _recipes(self) -> list[ValueRecipe]:
        context: Context = "past" if self.causal else "around"
        rows: list[tuple[str, Scaling, Context]] = [(name, "shared", "none") for name in _LEARNERS]
        if not self.one_window:
            rows += [(name, "shared", context) for name in _LEARNERS]
        if not (self.one_window or self.causal):
            rows += [("ridge", "zscore", "around")]
        recipes = [ValueRecipe(*row, self.seed, _MOST_ROWS) for row in rows]
        return [
            replace(one, most_features=_SPARSE_FEATURES) if one.learner in SPARSE else one
            for one in recipes
        ]

    def _smoothed(
        self, values: np.ndarray, samples: Samples, average: str, width: int
    ) -> np.ndarray:
        if width == 1:
            return values
        return _AVERAGES[average](values[:, None], samples, width, self.causal)[:, 0]

    def predict(self, samples: Samples) -> np.ndarray:
        answers = [member.predict(samples) for member in self.members_]
        blended = self.weights_[self.weights_ > 0] @ np.array(answers)
        return self._smoothed(blended, samples, self.average_, self.width_)

    @property
    def runs_live(self) -> bool:
        return self.causal

    @property
    def _in_use(self) -> list[ValueRecipe]:
        return getattr(self, "members_", None) or self._recipes()

    @property
    def relative_to_person(self) -> bool:
        return any(recipe.per_person for recipe in self._in_use)

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        width = getattr(self, "width_", 1 if self.one_window else max(_WIDTHS))
        seconds = timing.of_windows(0 if self.causal else width // 2)
        own = reads_ahead("the smoothing over time", seconds)
        return [one for recipe in self._in_use for one in recipe.look_ahead(timing)] + own

    def look_back(self) -> int:
        return self.width_ - 1

    def tables(self) -> dict[str, pd.DataFrame]:
        names = [*(recipe.name for recipe in self._recipes()), BLEND]
        candidates = {"candidate": names, "weight": [*self.weights_, 1.0]}
        return {
            "candidates": pd.DataFrame(candidates).assign(inner_mae=self.inner_errors_),
            "smoothing": pd.DataFrame([{"average": self.average_, "windows": self.width_}]),
        }
