"""The statistics of regression, against other libraries, worked examples and simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from runner.core.values import window_means
from runner.evaluation.agreement import (
    METRICS,
    agreement_scores,
    agreement_tallies,
    limits_of_agreement,
)
from runner.evaluation.bootstrap import bootstrap_interval
from runner.models.regression.conformal import conformal_radius


def repeated(rng, n_subjects=12, most_rows=9, between=1.0, within=2.0):
    subjects = np.repeat(np.arange(n_subjects), rng.integers(1, most_rows + 1, n_subjects))
    truth = rng.normal(50, 8, n_subjects)[subjects] + rng.normal(0, 4, len(subjects))
    errors = rng.normal(1, between, n_subjects)[subjects] + rng.normal(0, within, len(subjects))
    return pd.DataFrame({"subject": subjects, "truth": truth, "predicted": truth + errors})


@pytest.mark.parametrize("seed", range(3))
def test_metrics_equal_those_of_other_libraries(seed):
    import statsmodels.formula.api as smf

    table = repeated(np.random.default_rng(seed))
    table["truth"] = table["truth"].round()
    t, p, means = table["truth"], table["predicted"], table.groupby("subject").mean()
    # The repeated-measures correlation, from the analysis of covariance that defines it.
    fit = smf.ols("predicted ~ C(subject) + truth", table).fit()
    ratio = fit.tvalues["truth"]
    expected = {
        "mae": metrics.mean_absolute_error(t, p),
        "rmse": metrics.root_mean_squared_error(t, p),
        "mape": 100 * metrics.mean_absolute_percentage_error(t, p),
        "r2": metrics.r2_score(t, p),
        "bias": (means["predicted"] - means["truth"]).mean(),
        "concordance": 1
        - np.mean((t - p) ** 2) / np.mean(np.subtract.outer(*map(np.array, (t, p))) ** 2),
        "r_within": ratio / np.sqrt(ratio**2 + fit.df_resid),
        "r_between": stats.pearsonr(means["truth"], means["predicted"])[0],
        "quadratic_kappa": metrics.cohen_kappa_score(
            t.astype(int), p.round().astype(int), labels=range(150), weights="quadratic"
        ),
    }
    scores = agreement_scores(table)
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("metric", METRICS)
def test_tallies_give_the_score_of_any_draw_of_subjects(metric):
    table = repeated(np.random.default_rng(0)).assign(truth=lambda t: t["truth"].round())
    table = table.assign(low=table["predicted"] - 3, high=table["predicted"] + 3)
    counts = np.array([2, 0, 1, 1, 3, 0, 1, 1, 0, 1, 1, 1])
    drawn = pd.concat(
        table[table["subject"] == subject].assign(subject=f"{subject}/{copy}")
        for subject, count in enumerate(counts)
        for copy in range(count)
    )
    (score,) = agreement_tallies(table, metric).weighted(counts[None])
    assert score == pytest.approx(agreement_scores(drawn)[metric])


def test_a_model_that_only_knows_each_subjects_level_has_no_correlation_within():
    table = repeated(np.random.default_rng(1), 30)
    table["predicted"] = table.groupby("subject")["truth"].transform("mean")
    scores = agreement_scores(table)
    assert scores["r_between"] == pytest.approx(1) and np.isnan(scores["r_within"])
    assert np.isnan(scores["quadratic_kappa"]) and np.isnan(scores["coverage"])
    assert np.isnan(agreement_scores(table.assign(truth=0.0))["mape"])


def test_limits_of_one_row_per_subject_are_those_of_statsmodels():
    from matplotlib.figure import Figure
    from statsmodels.graphics.agreement import mean_diff_plot

    table, axes = repeated(np.random.default_rng(0), 25, most_rows=1), Figure().subplots()
    mean_diff_plot(table["predicted"], table["truth"], sd_limit=stats.norm.ppf(0.975), ax=axes)
    bias, lower, upper = (line.get_ydata()[0] for line in axes.lines)
    widening = np.sqrt(25 / 24)  # statsmodels divides by n, and Bland and Altman by n - 1
    limits = limits_of_agreement(table)
    assert limits["bias"] == pytest.approx(bias)
    assert limits["lower_limit"] == pytest.approx(bias + widening * (lower - bias))
    assert limits["upper_limit"] == pytest.approx(bias + widening * (upper - bias))


def test_limits_of_repeated_measures_in_a_worked_example():
    # The subjects' means are 2, 5 and 8, the variance within is 10 / 3, and 1 / m is 11 / 18.
    errors = {"subject": list("aabbbc"), "truth": 0.0, "predicted": [1, 3, 3, 5, 7, 8]}
    limits = limits_of_agreement(pd.DataFrame(errors))
    assert limits["upper_limit"] == pytest.approx(5 + 1.959964 * np.sqrt(9 + 7 / 18 * 10 / 3))


@pytest.mark.parametrize(("between", "within"), [(2.0, 0.5), (0.5, 2.0)])
def test_the_limits_hold_new_errors_and_their_intervals_hold_the_true_limits(between, within):
    rng, spread = np.random.default_rng(0), np.hypot(between, within)
    found = pd.DataFrame(
        limits_of_agreement(repeated(rng, 25, 9, between, within)) for _ in range(400)
    )
    inside = np.diff(stats.norm.cdf(found[["lower_limit", "upper_limit"]], 1, spread))
    assert 0.925 < inside.mean() < 0.955
    for end, true in {"lower": 1 - 1.96 * spread, "upper": 1 + 1.96 * spread}.items():
        holds = (found[f"{end}_limit_ci_low"] < true) & (true < found[f"{end}_limit_ci_high"])
        assert 0.92 < holds.mean() < 0.98


def test_intervals_hold_the_score_of_null_predictions():
    rng, holds = np.random.default_rng(0), []
    for _ in range(60):
        table = repeated(rng, 20)
        table["predicted"] = rng.normal(50, 8, 20)[table["subject"]] + rng.normal(0, 4, len(table))
        for metric in ("r_within", "r_between", "concordance", "bias"):
            low, high = bootstrap_interval(agreement_tallies(table, metric), draws=300)
            holds.append(low < 0 < high)
    assert 0.92 < np.mean(holds) < 0.995


def test_the_conformal_radius_weighs_subjects_equally_and_needs_nine():
    assert conformal_radius(np.arange(9.0), np.arange(9), 0.9) == 8
    assert conformal_radius(np.arange(8.0), np.arange(8), 0.9) == np.inf
    assert conformal_radius(np.arange(19.0), np.arange(19), 0.9) == 17
    # A thousand small errors of one more subject count as one: 19 of 21 shares must be reached.
    errors, subjects = np.r_[np.arange(1.0, 20), np.zeros(1000)], np.r_[np.arange(19), [99] * 1000]
    assert conformal_radius(errors, subjects, 0.9) == 18


def test_the_conformal_radius_covers_new_subjects_when_easy_ones_have_more_rows():
    rng, covered = np.random.default_rng(0), []
    for _ in range(500):
        scales = rng.lognormal(0, 0.7, 31)
        subjects = np.repeat(np.arange(30), np.ceil(20 / scales[:30] ** 2).astype(int))
        radius = conformal_radius(np.abs(rng.normal(0, scales[subjects])), subjects, 0.9)
        covered.append(2 * stats.norm.cdf(radius / scales[30]) - 1)
    assert 0.89 < np.mean(covered) < 0.95


@given(st.lists(st.none() | st.floats(-1e3, 1e3), min_size=6, max_size=30), st.integers(1, 6))
def test_a_windows_value_is_the_mean_of_its_known_samples(values, size):
    values = np.array(values, dtype=float)
    first = np.arange(len(values) - size + 1)
    means = window_means(values, first, np.full(len(first), size))
    for start, mean in zip(first, means, strict=True):
        own = values[start : start + size]
        known = own[np.isfinite(own)]
        if np.isfinite(mean) or 2 * len(known) >= size:
            assert mean == pytest.approx(known.mean(), abs=1e-9)
