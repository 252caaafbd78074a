"""The candidates of auto that see less of the features, or further in time."""

import numpy as np
import pytest

from runner.core.look_ahead import Timing
from runner.features.views import columns_in
from runner.models.auto.blend import _not_clearly_worse
from runner.models.auto.model import Auto
from runner.models.auto.recipe import Recipe
from tests.support.builders import recording, rows_as_samples

NAMES = ("acc_x:mean", "acc_xy:correlation", "acc_magnitude:mean", "acc_movement:log_spread")


def nights(seed, n_subjects=4):
    """Long states that a single row hardly shows. Every subject has a sequence of their own."""
    rng, people = np.random.default_rng(seed), []
    for number in range(n_subjects):
        asleep = np.repeat(np.arange(number, number + 6) % 2, rng.integers(40, 200, 6))
        values = rng.normal(size=(len(asleep), 4)) + 0.3 * asleep[:, None] * [0, 0, 1, 1]
        people.append(recording(values, np.array(["A", "B"])[asleep], f"s{number}", channels=NAMES))
    return rows_as_samples(people)


def test_views_tell_columns_by_their_names():
    assert list(columns_in("unoriented", NAMES)) == [False, False, True, True]
    assert list(columns_in("summary", NAMES)) == [False, False, False, True]
    assert list(Recipe("logistic", view="unoriented").fit(nights(0)).columns_) == [2, 3]


def test_context_at_several_scales_finds_slow_states():
    training, test = nights(0, 12), nights(1)
    near, far = (
        (
            Recipe("logistic", context=context, smooth=True).fit(training).predict(test)
            == test.labels
        )
        for context in ("around", "scales")
    )
    assert far.mean() > near.mean() + 0.05


@pytest.mark.parametrize(("context", "ahead"), [("scales", 240), ("past scales", 0)])
def test_a_wide_context_reads_as_far_ahead_as_it_declares(context, ahead):
    test, recipe = nights(1, 1), Recipe("logistic", context=context, smooth=True).fit(nights(0))
    changed = test.features.copy()
    changed[300:] += 1
    before, after = map(recipe.predict_proba, (test, test.with_features(changed, NAMES)))
    assert np.flatnonzero((before != after).any(axis=1))[0] == 300 - ahead
    assert sum(one.seconds for one in recipe.look_ahead(Timing.of(test))) == ahead


def test_a_fixed_protocol_gets_no_wide_context():
    samples, auto = nights(0), Auto()
    for auto.on_protocol_ in (True, False):
        auto.has_order_ = True
        contexts = {recipe.context for recipe in auto._blend(samples).recipes}
        assert ("scales" in contexts) != auto.on_protocol_


def test_consistent_features_are_not_those_that_tell_subjects_apart():
    rng, people = np.random.default_rng(0), []
    for number, share in enumerate((0.1, 0.1, 0.9, 0.9)):
        is_event = np.arange(200) < 200 * share
        values = rng.normal(size=(200, 2)) + np.c_[np.full(200, 4 * share), is_event]
        people.append(recording(values, np.array(["A", "B"])[1 * is_event], f"s{number}"))
    chosen = [
        Recipe(most_features=1, within_subjects=within).fit(rows_as_samples(people)).columns_[0]
        for within in (False, True)
    ]
    assert chosen == [0, 1]


def test_a_recipe_is_clearly_worse_only_if_the_subjects_agree():
    codes, groups = np.tile([0, 1], 20), np.repeat(np.arange(4), 10)
    is_wrong = [groups < 0, groups == 0, np.arange(40) % 10 < 2]
    held_out = np.array([np.eye(2)[codes ^ wrong] for wrong in is_wrong])
    assert list(_not_clearly_worse(held_out, codes, groups)) == [True, True, False]
