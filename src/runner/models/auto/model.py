"""A classifier of windows that needs no settings."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.core.bounds import AtLeastTwo
from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import Samples
from runner.metrics.confusion import METRICS
from runner.models.auto.blend import Blend
from runner.models.auto.recipe import Context, Learner, Recipe, Scaling
from runner.models.base import Classifier
from runner.models.decoding.decoder import Decoder
from runner.models.decoding.hmm import HmmDecoder, OnlineHmmDecoder

_OFFLINE: tuple[tuple[Learner, Scaling, Context], ...] = (
    ("trees", "shared", "none"),
    ("svm", "zscore", "none"),
    ("lda", "shared", "around"),
    ("svm", "shared", "around"),
    ("trees", "shared", "around"),
    ("lda", "zscore", "around"),
    ("logistic", "zscore", "around"),
    ("svm", "zscore", "around"),
    ("svm", "rank", "around"),
    ("trees", "rank", "around"),
)
_CAUSAL: tuple[tuple[Learner, Scaling, Context], ...] = (
    ("lda", "shared", "none"),
    ("trees", "shared", "none"),
    ("lda", "shared", "past"),
    ("logistic", "shared", "past"),
    ("svm", "shared", "past"),
    ("trees", "shared", "past"),
)
NO_SMOOTHING = 1000.0
"""An emission weight so large that the transitions decide nothing."""


@dataclass(eq=False, repr=False)
class Auto(Classifier):
    """Blends unlike recipes, and smooths the blend with an HMM where that helps.

    The recipes differ in per-person scaling, in context and in their learner. Their weights and the
    smoothing are chosen on grouped inner folds of the training part alone.
    """

    needs: ClassVar[frozenset[str]] = Recipe.needs
    causal: bool = False
    """Admit only what could run live: no later window, and no statistics of the whole person."""
    objective: str | None = None
    """What the smoothing is tuned for. By default, the mean of balanced accuracy and macro F1."""
    n_folds: AtLeastTwo = 3
    """Inner folds, by subject, on which the recipes are weighed."""
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        blend = self._blend()
        held_out = blend.fit_and_hold_out(samples)
        self.recipes_ = [clone(member) for member in blend.members_]
        self.decoder_ = self._decoder().fit_around(blend, samples, held_out)
        self.classes_ = blend.classes_
        return self

    def _blend(self) -> Blend:
        recipes = tuple(Recipe(*row, self.seed) for row in (_CAUSAL if self.causal else _OFFLINE))
        return Blend(recipes, self.n_folds, self.seed)

    def _decoder(self) -> Decoder:
        # The blend weighs classes equally. A negative exponent gives back some of their prior.
        exponents = (-1.0, -0.5, 0.0) if self.objective == "accuracy" else (0.0, -0.25, -0.5)
        settings: dict[str, Any] = {
            "tune": True,
            "prior_exponents": exponents,
            "emission_weights": (1.0, 2.0, 0.5, NO_SMOOTHING),
            "criterion": self.objective if self.objective in METRICS else "balanced_and_f1",
            "keep_accuracy": False,
        }
        return OnlineHmmDecoder(lag=0, **settings) if self.causal else HmmDecoder(**settings)

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self.decoder_.predict_proba(samples)

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        return self.decoder_.predict_table(samples)

    @property
    def runs_live(self) -> bool:
        return self.causal

    @property
    def relative_to_person(self) -> bool:
        if not hasattr(self, "decoder_"):
            return not self.causal
        return any(recipe.per_person for recipe in self.recipes_)

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.decoder_.tables()

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        if hasattr(self, "decoder_"):
            return self.decoder_.look_ahead(timing)
        return self._decoder().set_params(estimator=self._blend()).look_ahead(timing)

    def caveats(self) -> list[str]:
        return self.decoder_.caveats()
