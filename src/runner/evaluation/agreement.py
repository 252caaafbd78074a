"""How well predicted numbers agree with true ones, from sums that add up over subjects.

Every function takes a table with the columns `subject`, `truth` and `predicted`, and perhaps `low`
and `high`. A difference is the prediction minus the truth.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from runner.evaluation.bootstrap import Tallies
from runner.metrics.confusion import ratio

Sums = Callable[[str], np.ndarray]
_Z = float(ndtri(0.975))
_WHOLE_SHARE = 0.75
"""A window across a change has a mean between two ranks, so not every truth must be whole."""


@dataclass(frozen=True)
class _Moments:
    """The means, variances and covariance of true values `t` and predicted values `p`."""

    gap: np.ndarray
    var_t: np.ndarray
    var_p: np.ndarray
    cov: np.ndarray

    @classmethod
    def of(cls, sums: Sums, prefix: str, count: str) -> "_Moments":
        t, p, tt, pp, tp = (ratio(sums(prefix + name), sums(count)) for name in _PRODUCTS)
        # What is left of a constant's variance is rounding.
        var_t, var_p = (
            np.where(m2 - m * m > 1e-12 * m2, m2 - m * m, 0) for m, m2 in [(t, tt), (p, pp)]
        )
        return cls(p - t, var_t, var_p, np.where(var_t * var_p > 0, tp - t * p, 0))

    @property
    def correlation(self) -> np.ndarray:
        return ratio(self.cov, np.sqrt(self.var_t * self.var_p))

    @property
    def concordance(self) -> np.ndarray:
        """Lin's (1989). On whole numbers it equals Cohen's kappa with quadratic weights."""
        total = self.var_t + self.var_p + self.gap**2
        return np.where(self.var_t > 0, ratio(2 * self.cov, total), np.nan)


_PRODUCTS = ("t", "p", "tt", "pp", "tp")


def _r2(sums: Sums) -> np.ndarray:
    variance = _Moments.of(sums, "", "n").var_t
    return np.where(variance > 0, 1 - ratio(sums("squared"), sums("n") * variance), np.nan)


def _r_between(sums: Sums) -> np.ndarray:
    return np.where(sums("one") > 2, _Moments.of(sums, "mean_", "one").correlation, np.nan)


METRICS: dict[str, Callable[[Sums], np.ndarray]] = {
    "mae": lambda sums: ratio(sums("absolute"), sums("n")),
    "rmse": lambda sums: np.sqrt(ratio(sums("squared"), sums("n"))),
    "bias": lambda sums: ratio(sums("mean_p") - sums("mean_t"), sums("one")),
    "mape": lambda sums: 100 * ratio(sums("relative"), sums("n")),
    "r2": _r2,
    "concordance": lambda sums: _Moments.of(sums, "", "n").concordance,
    "r_within": lambda sums: _Moments.of(sums, "within_", "n").correlation,
    "r_between": _r_between,
    "quadratic_kappa": lambda sums: _Moments.of(sums, "whole_", "n").concordance,
    "coverage": lambda sums: ratio(sums("covered"), sums("has_interval")),
    "interval_width": lambda sums: ratio(sums("width"), sums("has_interval")),
}
"""The bias, the coverage and the width count each subject equally; the others count each row."""


def _products(prefix: str, t: np.ndarray, p: np.ndarray) -> dict[str, np.ndarray]:
    return dict(
        zip((prefix + name for name in _PRODUCTS), (t, p, t * t, p * p, t * p), strict=True)
    )


def _subject_sums(table: pd.DataFrame) -> tuple[list[str], dict[str, np.ndarray]]:
    codes, subjects = pd.factorize(table["subject"])
    t, p = (table[name].to_numpy(float) for name in ("truth", "predicted"))
    low, high = table.reindex(columns=["low", "high"]).to_numpy(float).T
    counts, has_interval = np.bincount(codes), np.isfinite(low)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(codes, values)

    def deviations(values: np.ndarray) -> np.ndarray:
        # From the subject's first value, so that a constant leaves exact zeros.
        moved = values - values[np.unique(codes, return_index=True)[1]][codes]
        return np.asarray(moved - (total(moved) / counts)[codes])

    is_scale = np.mean(t == np.round(t)) >= _WHOLE_SHARE
    rows = {"absolute": np.abs(p - t), "squared": np.square(p - t)} | _products("", t, p)
    rows["relative"] = np.abs(p - t) / np.where(t != 0, np.abs(t), np.nan)
    rows |= _products("within_", deviations(t), deviations(p))
    rows |= _products("whole_", np.round(t) if is_scale else t * np.nan, np.round(p))
    sums = {name: total(values) for name, values in rows.items()}
    sums |= _products("mean_", sums["t"] / counts, sums["p"] / counts)
    n_intervals = total(has_interval)
    for name, values in {"covered": (low <= t) & (t <= high), "width": high - low}.items():
        sums[name] = total(np.where(has_interval, values, 0)) / np.maximum(n_intervals, 1)
    sums |= {"n": counts, "one": np.ones(len(counts)), "has_interval": n_intervals > 0}
    return list(subjects), sums


def agreement_scores(table: pd.DataFrame) -> dict[str, float]:
    """All of `METRICS`, with NaN for those that these rows do not define."""
    totals = {name: values.sum() for name, values in _subject_sums(table)[1].items()}
    return {name: float(metric(totals.__getitem__)) for name, metric in METRICS.items()}


def agreement_tallies(table: pd.DataFrame, metric: str) -> Tallies:
    """For an interval over subjects, or a paired test. KeyError if there is no such metric."""
    function, (subjects, sums) = METRICS[metric], _subject_sums(table)
    places = {name: place for place, name in enumerate(sums)}
    stacked = np.column_stack(list(sums.values())).astype(float)
    return Tallies(
        subjects,
        stacked,
        lambda totals: function(lambda n: totals[..., places[n]]),
        bounds_of(metric),
    )


def bounds_of(metric: str) -> tuple[float, float]:
    if metric in ("concordance", "r_within", "r_between", "quadratic_kappa"):
        return -1.0, 1.0
    if metric in ("mae", "rmse", "mape", "interval_width"):
        return 0.0, np.inf
    return {"coverage": (0.0, 1.0), "r2": (-np.inf, 1.0)}.get(metric, (-np.inf, np.inf))


def limits_of_agreement(table: pd.DataFrame) -> dict[str, float]:
    """Bland and Altman's 95% limits, for any number of rows per subject (Zou, 2013).

    Each limit has a 95% confidence interval by the method of variance estimates recovery. With one
    subject, the limits describe that subject's rows alone, and have no interval.
    """
    by_subject = (table["predicted"] - table["truth"]).groupby(table["subject"].to_numpy())
    means, counts = by_subject.mean().to_numpy(), by_subject.size().to_numpy()
    bias, n = float(means.mean()), len(means)
    freedom = np.array([n - 1, counts.sum() - n])
    within = np.nansum(by_subject.var().to_numpy() * (counts - 1)) / max(freedom[1], 1)
    parts = np.array([0.0, within or np.nan])
    if n > 1:
        parts = np.array([means.var(ddof=1), (1 - np.mean(1 / counts)) * within])
    spread = float(np.sqrt(parts.sum()))
    limits = {"lower_limit": bias - _Z * spread, "upper_limit": bias + _Z * spread}
    inward = outward = np.nan
    if n > 1:
        parts, freedom, of_bias = parts[freedom > 0], freedom[freedom > 0], parts[0] / n
        less, more = (
            np.linalg.norm(parts * (freedom / chdtri(freedom, q) - 1)) for q in (0.025, 0.975)
        )
        inward = _Z * np.sqrt(of_bias + (spread - np.sqrt(max(spread**2 - less, 0))) ** 2)
        outward = _Z * np.sqrt(of_bias + (np.sqrt(spread**2 + more) - spread) ** 2)
    return {"bias": bias, **limits} | {
        "lower_limit_ci_low": limits["lower_limit"] - outward,
        "lower_limit_ci_high": limits["lower_limit"] + inward,
        "upper_limit_ci_low": limits["upper_limit"] - inward,
        "upper_limit_ci_high": limits["upper_limit"] + outward,
    }
