"""A classifier of windows that needs no settings."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.core.bounds import AtLeastTwo
from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import Samples
from runner.metrics.confusion import METRICS
from runner.models.auto.blend import Blend
from runner.models.auto.candidates import candidates
from runner.models.auto.recipe import Recipe
from runner.models.base import Classifier, fit_clone
from runner.models.decoding.decoder import Decoder
from runner.models.decoding.hmm import HmmDecoder, OnlineHmmDecoder
from runner.models.decoding.unsmoothed import Unsmoothed
from runner.signal.protocol import follows_protocol, has_order
from runner.signal.reordering import shuffled_episodes, with_rows_in

ONE_WINDOW = "one_window"
"""The name under which a candidate that sees one window alone is scored."""
_LONG_SEQUENCE, _LONG_PAST = 100, 20
"""Context at several time scales needs sequences of this many windows."""
_USES_ORDER = (
    "With auto.use_order=true the model has learned the order of the protocol, so this score "
    "holds only for subjects who follow the same protocol."
)
_IGNORES_ORDER = (
    "The subjects follow one fixed protocol, so the model was trained on recordings whose episodes "
    "were shuffled. If it will only ever be used under this protocol, set auto.use_order=true."
)
_NO_PROTOCOL = (
    "No fixed protocol was found in the training labels, so the model has learned which class "
    "tends to follow which."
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
    use_order: bool = False
    """Learn the order of a fixed protocol too. The model then suits that protocol alone."""
    one_window: bool = False
    """Admit only candidates that see one window, and do not smooth over time."""
    scripted: bool = False
    """Take the data for a fixed protocol, whatever its labels show. `dataset.scripted` sets it."""

    on_protocol_ = has_order_ = False
    one_window_ = cast(Recipe | None, None)

    def fit(self, samples: Samples) -> Self:
        self._fit(samples)
        return self

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        """From its own inner folds, and smoothed as the probabilities of `predict_table` are."""
        held_out = self._fit(samples)
        return self.decoder_.decoded_table(held_out, samples)

    def _fit(self, samples: Samples) -> np.ndarray:
        """Returns the blend's held-out probabilities."""
        order = np.arange(len(samples))
        self.has_order_ = has_order(samples)
        self.on_protocol_ = self.has_order_ and (self.scripted or self._follows_protocol(samples))
        if self.on_protocol_ and not self.use_order:
            order = shuffled_episodes(samples, np.random.default_rng(self.seed))
            samples = with_rows_in(order, samples)
        blend = self._blend(samples)
        held_out = blend.fit_and_hold_out(samples)
        self.recipes_ = [clone(member) for member in blend.members_]
        self.decoder_ = self._decoder().fit_around(blend, samples, held_out)
        if not self.one_window:
            self.one_window_ = _one_window_candidate(blend, samples)
        self.classes_ = blend.classes_
        return np.asarray(held_out[np.argsort(order)])

    def _blend(self, samples: Samples | None = None) -> Blend:
        """Of the candidates that suit these samples; without any, of the usual ones."""
        names = () if samples is None else samples.feature_names
        at_scales = samples is not None and self._suits_wide_context(samples)
        recipes = candidates(self.causal, self.one_window, names, at_scales, self.seed)
        return Blend(recipes, self.n_folds, self.seed)

    def _suits_wide_context(self, samples: Samples) -> bool:
        if self.on_protocol_ and not self.use_order:
            return False  # it would tell where in the protocol a window is
        if not (self.has_order_ or self.causal):
            return False  # the smoothing pools each sequence already
        lengths = np.array([len(rows) for rows in samples.sequences()])
        least = _LONG_PAST if self.causal else _LONG_SEQUENCE
        return bool(2 * lengths[lengths >= least].sum() >= len(samples))

    def _follows_protocol(self, samples: Samples) -> bool:
        return follows_protocol(samples)

    def _decoder(self) -> Decoder:
        # The blend weighs classes equally. A negative exponent gives back some of their prior.
        exponents = (-1.0, -0.5, 0.0) if self.objective == "accuracy" else (0.0, -0.25, -0.5)
        settings: dict[str, Any] = {
            "tune": True,
            "prior_exponents": exponents,
            "emission_weights": (1.0, 2.0, 0.5, NO_SMOOTHING),
            "criterion": self.objective if self.objective in METRICS else "balanced_and_f1",
            "keep_accuracy": False,
            "use_order": self.use_order or not self.on_protocol_,
        }
        if self.one_window:
            settings["emission_weights"] = (NO_SMOOTHING,)
            return Unsmoothed(**settings)
        return OnlineHmmDecoder(lag=0, **settings) if self.causal else HmmDecoder(**settings)

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self.decoder_.predict_proba(samples)

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        return self.decoder_.predict_table(samples)

    def simpler_outputs(self, samples: Samples) -> dict[str, pd.DataFrame]:
        return {ONE_WINDOW: self.one_window_.predict_table(samples)} if self.one_window_ else {}

    @property
    def runs_live(self) -> bool:
        return self.causal

    @property
    def relative_to_person(self) -> bool:
        if not hasattr(self, "decoder_"):
            return not (self.causal or self.one_window)
        return any(recipe.per_person for recipe in self.recipes_)

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.decoder_.tables()

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        if hasattr(self, "decoder_"):
            declared = self.decoder_.look_ahead(timing)
            return [replace(one, instead="auto.causal=true") for one in declared]
        return self._decoder().set_params(estimator=self._blend()).look_ahead(timing)

    def look_back(self) -> int:
        return 0

    def relies_on(self) -> list[str]:
        if not self.has_order_:
            return []
        if not self.on_protocol_:
            return [] if self.one_window else [_NO_PROTOCOL]
        return [_USES_ORDER if self.use_order else _IGNORES_ORDER]

    def caveats(self) -> list[str]:
        return self.decoder_.caveats()


def _one_window_candidate(blend: Blend, samples: Samples) -> Recipe:
    """Of the candidates that see one window alone, the one that did best on the inner folds."""
    scores = dict(zip(blend.recipes, blend.inner_scores_, strict=False))
    best = max((recipe for recipe in scores if recipe.sees_one_window), key=scores.__getitem__)
    members = [member for member in blend.members_ if member.name == best.name]
    return members[0] if members else fit_clone(best, samples)
