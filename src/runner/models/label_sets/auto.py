"""The form of `model=auto` for one label of a set."""

from dataclasses import dataclass, replace

import numpy as np

from runner.core.samples import Samples
from runner.models.auto.blend import Blend
from runner.models.auto.model import Auto
from runner.models.auto.recipe import Context, Recipe
from runner.models.base import aligned_proba, fit_clone
from runner.models.decoding.decoder import Decoder
from runner.models.decoding.held_out import held_out_proba
from runner.models.decoding.unsmoothed import Unsmoothed

_MOST_ROWS, _TRIAL_ROWS, _MOST_FEATURES = 3000, 800, 100


@dataclass(eq=False, repr=False)
class EvenBlend(Blend):
    """The mean of the recipes' probabilities.

    Weights that are learned from the few subjects with a label differ so much from fold to fold
    that the folds' scores can no longer be pooled.
    """

    def fit_and_hold_out(self, samples: Samples) -> np.ndarray:
        known = samples.is_labelled
        self.classes_, codes = np.unique(samples.labels[known], return_inverse=True)
        trials = [replace(recipe, most_rows=_TRIAL_ROWS) for recipe in self.recipes]
        held_out = [held_out_proba(trial, samples, self.n_folds, self.seed) for trial in trials]
        blended = np.mean(held_out, axis=0)
        self.inner_scores_ = [self._score(proba[known], codes) for proba in (*held_out, blended)]
        self.weights_ = np.ones(len(self.recipes))
        self.members_ = [fit_clone(recipe, samples) for recipe in self.recipes]
        return np.asarray(blended)

    def predict_proba(self, samples: Samples) -> np.ndarray:
        answers = [aligned_proba(member, samples, self.classes_) for member in self.members_]
        return np.asarray(np.mean(answers, axis=0))


@dataclass(eq=False, repr=False)
class AutoForLabel(Auto):
    """Blends trees on one window with a logistic regression that also sees its neighbours.

    It is fitted once for every label, so it has fewer candidates and training rows than `Auto`.
    """

    def _blend(self, samples: Samples | None = None) -> Blend:
        context: Context = "none" if self.one_window else "past" if self.causal else "around"
        trees = Recipe("trees", seed=self.seed, most_rows=_MOST_ROWS, most_features=_MOST_FEATURES)
        recipes = trees, replace(trees, learner="logistic", context=context)
        return EvenBlend(recipes, self.n_folds, self.seed)

    def _decoder(self) -> Decoder:
        """An HMM would push the scores to 0 and 1, and so lose their ranking."""
        return Unsmoothed(tune=False, calibrate=False)

    @property
    def relative_to_person(self) -> bool:
        return False

    def relies_on(self) -> list[str]:
        """One label's states always alternate, so they alone do not show a protocol."""
        is_stated = self.on_protocol_ and (self.scripted or self.use_order)
        return super().relies_on() if is_stated else []
