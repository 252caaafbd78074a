"""Against libraries, and by simulation for false positives and coverage."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from runner.evaluation.bootstrap import FEWEST_PEOPLE_PER_CLASS, Tallies, bootstrap_interval
from runner.evaluation.paired import (
    all_pairs,
    holm,
    mean_interval,
    paired_p_value,
    shares_of_pooled,
    tied_with_best,
)
from runner.metrics.confusion import accuracy, balanced_accuracy


def equal_methods(rng, n_subjects, n_methods):
    ability = rng.normal(0.6, 0.15, (n_subjects, 1))
    return pd.DataFrame(ability + rng.normal(0, 0.04, (n_subjects, n_methods)))


@pytest.mark.parametrize("n", [3, 8, 12, 25])
def test_p_values_are_scipys(n):
    differences = np.random.default_rng(n).normal(0.4, 1, n)
    assert paired_p_value(differences) == pytest.approx(stats.wilcoxon(differences).pvalue)
    expected = stats.permutation_test((differences,), np.mean, permutation_type="samples", rng=0)
    assert paired_p_value(differences, "permutation") == pytest.approx(expected.pvalue, abs=0.01)


def test_identical_scores_are_no_finding():
    assert paired_p_value(np.zeros(20)) == 1


def test_holm_is_statsmodels():
    p_values = np.random.default_rng(0).beta(0.3, 2, 12)
    np.testing.assert_allclose(holm(p_values), multipletests(p_values, method="holm")[1])


@pytest.mark.parametrize("test", ["wilcoxon", "permutation"])
def test_false_positives_come_at_the_nominal_rate(test):
    rng = np.random.default_rng(1)
    p_values = np.array([paired_p_value(rng.standard_t(5, 10), test) for _ in range(1500)])
    assert 0.035 < np.mean(p_values <= 0.05) < 0.065


def test_holm_holds_the_family_to_five_percent_and_finds_a_real_gain():
    rng = np.random.default_rng(2)
    any_finding = [all_pairs(equal_methods(rng, 11, 4))["p_holm"].min() <= 0.05 for _ in range(300)]
    assert 0.01 < np.mean(any_finding) < 0.075
    pairs = all_pairs(equal_methods(rng, 20, 3) + np.array([0.08, 0, 0]))
    assert (pairs["p_holm"] < 0.05).tolist() == [True, True, False]


def test_the_truly_best_is_seldom_ruled_out_and_a_bad_one_is():
    rng = np.random.default_rng(3)
    kept = [tied_with_best(equal_methods(rng, 11, 8), False)[0] for _ in range(300)]
    assert np.mean(kept) >= 0.93
    scores = equal_methods(rng, 20, 3) - np.array([0, 0, 0.1])
    assert tied_with_best(scores, lower_is_better=False).tolist() == [True, True, False]
    assert tied_with_best(scores, lower_is_better=True).tolist() == [False, False, True]


def test_intervals_cover():
    rng, covered = np.random.default_rng(4), []
    for _ in range(600):
        hits = rng.binomial(200, rng.beta(6, 4, 12))  # people differ; their mean is 0.6
        matrices = np.zeros((12, 2, 2))
        matrices[:, 0] = np.column_stack([hits, 200 - hits])
        pooled = bootstrap_interval(Tallies(list(range(12)), matrices, accuracy), draws=500)
        covered.append([low <= 0.6 <= high for low, high in (pooled, mean_interval(hits / 200))])
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.025)


def test_patients_shares_average_to_the_pooled_uar():
    sums = np.array([[[2, 0], [0, 0]]] * 8 + [[[0, 0], [1, 1]], [[0, 0], [3, 0]]])
    shares = shares_of_pooled(Tallies(list("abcdefghij"), sums, balanced_accuracy))
    assert shares.mean() == pytest.approx((1 + 1 / 5) / 2)
    assert shares["i"] > shares["a"] > shares["j"]


def test_a_rival_that_beats_the_top_mean_on_most_people_ties():
    scores = pd.DataFrame({"top": [1.0] + [0.5] * 19, "steady": [0.0] + [0.51] * 19})
    assert paired_p_value((scores["top"] - scores["steady"]).to_numpy()) < 0.01
    assert tied_with_best(scores, lower_is_better=False).all()


@pytest.mark.parametrize("n", [8, 25])
def test_one_sided_p_values_are_scipys(n):
    differences = np.random.default_rng(n).normal(-0.3, 1, n)
    expected = stats.wilcoxon(differences, alternative="greater").pvalue
    assert paired_p_value(differences, one_sided=True) == pytest.approx(expected)


def test_intervals_hold_from_the_fewest_people_a_class_that_draw_no_warning():
    rng, covered = np.random.default_rng(5), []
    truth = np.repeat([0, 1], [30, FEWEST_PEOPLE_PER_CLASS])
    for _ in range(400):
        hits = rng.binomial(4, rng.beta(2.1, 0.9, len(truth)))  # their mean is 0.7
        matrices = np.zeros((len(truth), 2, 2))
        matrices[range(len(truth)), truth, truth] = hits
        matrices[range(len(truth)), truth, 1 - truth] = 4 - hits
        low, high = bootstrap_interval(Tallies(list(truth), matrices, balanced_accuracy), draws=500)
        covered.append(low <= 0.7 <= high)
    assert np.mean(covered) > 0.9


@pytest.mark.parametrize(("mean", "concentration"), [(0.9, 4), (0.95, 4), (0.95, 10), (0.7, 10)])
def test_intervals_cover_high_scores_with_a_long_lower_tail(mean, concentration):
    rng, covered, widths = np.random.default_rng(0), [], []
    for seed in range(500):
        hits = rng.binomial(200, rng.beta(mean * concentration, (1 - mean) * concentration, 20))
        sums = np.c_[hits, np.full(20, 200)]
        tallies = Tallies(list(map(str, range(20))), sums, lambda s: s[..., 0] / s[..., 1], (0, 1))
        low, high = bootstrap_interval(tallies, seed, draws=500)
        covered.append(0 <= low <= mean <= high <= 1)
        widths.append(high - low)
    assert 0.93 <= np.mean(covered) <= 0.98 and np.mean(widths) < 0.18


def test_twenty_perfect_subjects_do_not_prove_a_perfect_score():
    tallies = Tallies(
        list(map(str, range(20))), np.ones((20, 2)), lambda s: s[..., 0] / s[..., 1], (0, 1)
    )
    assert bootstrap_interval(tallies) == pytest.approx((0.025 ** (1 / 20), 1))


def test_draws_over_many_classes_take_little_memory():
    rng = np.random.default_rng(0)
    matrices, weights = rng.integers(5, size=(4, 200, 200)), rng.integers(1, 4, size=(1500, 4))
    tracemalloc.start()
    try:
        values = Tallies(list("abcd"), matrices, accuracy).weighted(weights)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    hits, totals = np.trace(matrices, axis1=1, axis2=2), matrices.sum(axis=(1, 2))
    assert values == pytest.approx(weights @ hits / (weights @ totals))
    assert peak < 150e6  # all draws at once would take 480 MB
