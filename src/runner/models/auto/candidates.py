"""Which candidate classifiers `experiment=auto` tries on some data."""

from collections.abc import Sequence

from runner.features.views import View, columns_in
from runner.models.auto.recipe import Context, Learner, Recipe, Scaling

Row = tuple[Learner, Scaling, Context]

OFFLINE: tuple[Row, ...] = (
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
CAUSAL: tuple[Row, ...] = (
    ("lda", "shared", "none"),
    ("trees", "shared", "none"),
    ("lda", "shared", "past"),
    ("logistic", "shared", "past"),
    ("svm", "shared", "past"),
    ("trees", "shared", "past"),
)
ONE_WINDOW: tuple[Row, ...] = (
    ("lda", "shared", "none"),
    ("logistic", "shared", "none"),
    ("svm", "shared", "none"),
    ("trees", "shared", "none"),
)
_SMOOTH_LEARNERS: tuple[Learner, ...] = ("logistic", "trees")
_MOST_ROWS, _FEATURES_AT_SCALES, _FEW_FEATURES = 20_000, 60, 12


def candidates(
    causal: bool, one_window: bool, names: Sequence[str], at_scales: bool, seed: int
) -> tuple[Recipe, ...]:
    """The usual candidates, and strongly regularized ones that see less or further.

    Those that see less read only the sensors' summaries, a few features, or nothing that depends
    on how a sensor is turned. With `at_scales`, others read the context at several time scales.
    """
    usual = ONE_WINDOW if one_window else CAUSAL if causal else OFFLINE
    near: Context = "none" if one_window else "past" if causal else "around"
    scalings: tuple[Scaling, ...] = ("shared",) if causal or one_window else ("shared", "zscore")
    unoriented: View = "unoriented" if _is_a_part("unoriented", names) else "all"
    added: list[tuple[Learner, Scaling, Context, View]] = []
    if _is_a_part("summary", names):
        added += [(learner, "shared", near, "summary") for learner in _SMOOTH_LEARNERS]
    if unoriented != "all":
        added += [("logistic", scalings[-1], near, unoriented)]
    recipes = [Recipe(*row, seed) for row in usual]
    recipes += [Recipe(*row[:3], seed, _MOST_ROWS, view=row[3], smooth=True) for row in added]
    if len(names) > 4 * _FEW_FEATURES:
        recipes += [
            Recipe("logistic", own, near, seed, _MOST_ROWS, _FEW_FEATURES, "all", True, True)
            for own in scalings
        ]
    if at_scales and not one_window:
        far: Context = "past scales" if causal else "scales"
        recipes += [
            Recipe(learner, scaling, far, seed, _MOST_ROWS, _FEATURES_AT_SCALES, unoriented, True)
            for scaling in scalings
            for learner in _SMOOTH_LEARNERS
        ]
    return tuple(recipes)


def _is_a_part(view: View, names: Sequence[str]) -> bool:
    return 0 < int(columns_in(view, names).sum()) < len(names)
