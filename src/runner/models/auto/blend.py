"""Recipes, weighted by how they do on training people whom they were not fitted on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import softmax

from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import Samples
from runner.metrics.confusion import balanced_accuracy, confusion_of_codes
from runner.models.auto.recipe import Recipe
from runner.models.base import Classifier, aligned_proba, fit_clone
from runner.models.decoding.held_out import held_out_proba
from runner.models.ensembles.stack import PROBA_FLOOR, pooling_weights
from runner.models.inner_folds import inner_groups

BLEND = "the blend"
_TRIAL_ROWS = 2000
"""On the inner folds a recipe trains on this many rows, which is enough to weigh it."""
_ROWS_PER_PERSON = 20
"""A person's windows count as this many independent ones, against the pull to equal weights."""
_PULL = 5.0
_LEAST_GAIN = 0.7
"""A recipe takes part if it has this share of the best one's gain over chance."""
_LEAST_SHARE = 0.03
"""A recipe with less of the weight is dropped, and never fitted on all the data."""
_FEW_SUBJECTS, _STANDARD_ERRORS, _LEAST_TOTAL = 10, 1.5, 0.3
"""Fewer subjects than this rank the recipes unreliably. Then every recipe takes part that is within
these standard errors of the best, and the weights move over halfway to equal ones."""


@dataclass(eq=False, repr=False)
class Blend(Classifier):
    """The softmax of a weighted sum of the recipes' log probabilities."""

    recipes: tuple[Recipe, ...] = ()
    n_folds: int = 3
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        self.fit_and_hold_out(samples)
        return self

    def fit_and_hold_out(self, samples: Samples) -> np.ndarray:
        """Fit, and give the blend's probabilities for each row from when it was held out."""
        known = samples.is_labelled
        self.classes_, codes = np.unique(samples.labels[known], return_inverse=True)
        trials = [replace(recipe, most_rows=_TRIAL_ROWS) for recipe in self.recipes]
        held_out = np.array([held_out_proba(r, samples, self.n_folds, self.seed) for r in trials])
        scores = np.log(held_out + PROBA_FLOOR)
        groups = pd.factorize(inner_groups(samples)[known])[0]
        n_groups = int(groups.max()) + 1
        evidence = min(len(codes), _ROWS_PER_PERSON * n_groups)
        self.inner_scores_ = [self._score(proba[known], codes) for proba in held_out]
        gains = np.array(self.inner_scores_) - 1 / len(self.classes_)
        admitted = gains >= min(_LEAST_GAIN * gains.max(), gains.max())
        if are_few := n_groups < _FEW_SUBJECTS:
            admitted |= _not_clearly_worse(held_out[:, known], codes, groups)
        weights = np.zeros(len(self.recipes))
        weights[admitted] = pooling_weights(
            scores[admitted][:, known], codes, _PULL, evidence, free_scale=True
        )
        if are_few:
            trust = n_groups / (n_groups + _FEW_SUBJECTS)
            shares = trust * weights / weights.sum() + (1 - trust) * admitted / admitted.sum()
            weights = shares * max(weights.sum(), _LEAST_TOTAL)
        kept = weights >= _LEAST_SHARE * weights.sum()
        self.weights_ = weights * kept * weights.sum() / weights[kept].sum()
        self.members_ = [fit_clone(self.recipes[index], samples) for index in np.flatnonzero(kept)]
        blended = softmax(np.tensordot(self.weights_, scores, axes=1), axis=1)
        self.inner_scores_.append(self._score(blended[known], codes))
        return np.asarray(blended)

    def _score(self, proba: np.ndarray, codes: np.ndarray) -> float:
        return float(
            balanced_accuracy(confusion_of_codes(codes, proba.argmax(axis=1), proba.shape[1]))
        )

    def predict_proba(self, samples: Samples) -> np.ndarray:
        proba = np.array(
            [aligned_proba(member, samples, self.classes_) for member in self.members_]
        )
        pooled = np.tensordot(self.weights_[self.weights_ > 0], np.log(proba + PROBA_FLOOR), axes=1)
        return np.asarray(softmax(pooled, axis=1))

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        recipes = getattr(self, "members_", self.recipes)
        return [one for recipe in recipes for one in recipe.look_ahead(timing)]

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {
                "recipe": r.name,
                "learner": r.learner,
                "per_person": r.per_person,
                "context": r.context != "none",
                "weight": share,
            }
            for r, share in zip(self.recipes, self.weights_ / self.weights_.sum(), strict=True)
        ]
        table = pd.DataFrame([*rows, {"recipe": BLEND, "weight": 1.0}])
        return {"recipes": table.assign(inner_balanced_accuracy=self.inner_scores_)}


def _not_clearly_worse(held_out: np.ndarray, codes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Whether each recipe's balanced accuracy is near the best, given how the subjects differ."""
    importance = 1 / np.bincount(codes)[codes]
    importance /= importance.sum()
    right = np.array([np.bincount(groups, importance * (p.argmax(1) == codes)) for p in held_out])
    gaps, n_groups = right[right.sum(axis=1).argmax()] - right, right.shape[1]
    scatter = gaps - gaps.sum(axis=1, keepdims=True) * np.bincount(groups, importance)
    errors = np.sqrt(np.square(scatter).sum(axis=1) * n_groups / max(n_groups - 1, 1))
    return np.asarray(gaps.sum(axis=1) <= _STANDARD_ERRORS * errors)
