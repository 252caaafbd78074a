"""Intervals over subjects: people, not windows, are the independent units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

FEWEST_PEOPLE_PER_CLASS = 10
"""With fewer, resampling misses how much the people of a class differ."""
_LEAST_STUDENTIZED = 0.9
"""Draws without any spread cannot be studentized, and this share of the draws must have some."""
_BLOCK_CELLS = 2**23  # 67 MB


@dataclass(frozen=True)
class Tallies:
    """Counts or sums per subject, which add up to those of any group of subjects."""

    subjects: list[str]
    sums: np.ndarray
    """Of shape (subjects, ...)."""
    metric: Callable[[np.ndarray], np.ndarray]
    """Maps totals of shape (draws, ...) to one value per draw."""
    bounds: tuple[float, float] = (-np.inf, np.inf)
    """The lowest and highest value that the metric can take."""
    effective_subjects: float | None = None
    """How many subjects the score is worth, if fewer than those who have a score of their own."""

    def per_subject(self) -> np.ndarray:
        return self.metric(self.sums)

    def of(self, subjects: Sequence[str]) -> "Tallies":
        """Those of the given subjects, in that order."""
        row = {subject: index for index, subject in enumerate(self.subjects)}
        return replace(self, subjects=list(subjects), sums=self.sums[[row[s] for s in subjects]])

    def weighted(self, weights: np.ndarray) -> np.ndarray:
        """The metric for each row of weights, which has a column per subject."""
        # In blocks, since each draw has a confusion matrix, which is large with many classes.
        step = max(1, _BLOCK_CELLS // max(math.prod(self.sums.shape[1:]), 1))
        blocks = np.split(weights.astype(float), range(step, len(weights), step))
        sums = np.asarray(self.sums, float)
        with np.errstate(invalid="ignore", divide="ignore"):  # a draw may hold no subject
            return np.concatenate([self.metric(np.tensordot(b, sums, axes=1)) for b in blocks])


def bootstrap_interval(
    tallies: Tallies, seed: int = 0, level: float = 0.95, draws: int = 2000
) -> tuple[float, float]:
    """An interval for the pooled metric, by resampling subjects. NaN for a single subject.

    It spans two intervals. The expanded percentile interval (Hesterberg, 2015) suits any metric,
    but is too short on the side of a long tail, as when most subjects score near 1 and a few far
    lower. The studentized bootstrap reaches further on that side.
    """
    n = len(tallies.subjects)
    if n < 2:
        return np.nan, np.nan
    counts = _resampled(n, draws, seed)
    values = tallies.weighted(counts)
    counts, values = counts[np.isfinite(values)], values[np.isfinite(values)]
    if not len(values):
        return np.nan, np.nan
    tail = (1 - level) / 2
    expanded = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, tail))
    low, high = np.quantile(values, [expanded, 1 - expanded])
    skewed = _skew_aware_interval(tallies, counts, values, tail)
    return float(np.fmin(low, skewed[0])), float(np.fmax(high, skewed[1]))


def _skew_aware_interval(
    tallies: Tallies, counts: np.ndarray, values: np.ndarray, tail: float
) -> np.ndarray:
    """The bootstrap-t interval, with standard errors from the jackknife. NaN if there is none."""
    n, total = len(tallies.subjects), tallies.sums.sum(axis=0, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        score, without = float(tallies.metric(total)[0]), tallies.metric(total - tallies.sums)
        own_scores = tallies.per_subject()
    # Controls say nothing of a sensitivity, so they must not narrow its interval.
    trials = tallies.effective_subjects or int(np.isfinite(own_scores).sum()) or n
    is_bounded = np.isfinite(tallies.bounds).all()
    if not np.isfinite([score, *without]).all():  # it rests on one subject
        is_known = is_bounded and np.isfinite(score)
        return _exact_interval(score, 1, tallies.bounds, tail) if is_known else np.full(2, np.nan)
    influence = (n - 1) * (without.mean() - without)
    error = influence.std(ddof=1) / np.sqrt(n)
    variances = (counts @ influence**2 / n - (counts @ influence / n) ** 2) / (n - 1)
    has_spread = variances > 1e-12 * error**2 + 1e-24
    if has_spread.mean() < _LEAST_STUDENTIZED:
        if is_bounded:
            return _binomial_interval(score, error, trials, tallies.bounds, tail)
        return np.full(2, np.nan)
    ratios = (values - score)[has_spread] / np.sqrt(variances[has_spread])
    ends = score - error * np.quantile(ratios, [1 - tail, tail])
    # A few outlying subjects can throw its ends far out. No bounded score varies more than one on
    # which each subject either passes or fails.
    if is_bounded:
        return np.asarray(ends.clip(*_exact_interval(score, trials, tallies.bounds, tail)))
    known = np.r_[score, own_scores[np.isfinite(own_scores)]]
    return np.asarray(ends.clip(known.min(), known.max()))


def _binomial_interval(
    score: float, error: float, n: float, bounds: tuple[float, float], tail: float
) -> np.ndarray:
    """For subjects who mostly score the same: the interval of Korn and Graubard (1998)."""
    largest_variance = (score - bounds[0]) * (bounds[1] - score)
    if largest_variance < 1e-12:  # all at one end, which does not prove that nobody ever fails
        return _exact_interval(score, n, bounds, tail)
    if error < 1e-9:
        return np.full(2, score)
    return _exact_interval(score, largest_variance / error**2, bounds, tail)


def _exact_interval(score: float, n: float, bounds: tuple[float, float], tail: float) -> np.ndarray:
    """Clopper and Pearson's interval for a share of n trials, stretched to the bounds."""
    span = bounds[1] - bounds[0]
    hits = n * np.clip((score - bounds[0]) / span, 0, 1)
    low = betaincinv(hits, n - hits + 1, tail) if hits > 0 else 0.0
    high = betaincinv(hits + 1, n - hits, 1 - tail) if hits < n else 1.0
    return np.asarray(bounds[0] + span * np.array([low, high]))


def subjects_needed(n: int, width: float, wanted: float, level: float = 0.95) -> int:
    """About how many subjects give an interval `wanted` wide, if n gave one `width` wide."""
    tail = (1 - level) / 2
    spread = width * np.sqrt(n) / -stdtrit(n - 1, tail)
    # The normal approximation, with Guenther's (1981) correction for Student's t.
    return int(np.ceil((spread * ndtri(tail) / wanted) ** 2 + ndtri(tail) ** 2 / 2))


def winners_score(
    rivals: Sequence[Tallies], lower_is_better: bool = False, seed: int = 0, draws: int = 1000
) -> float:
    """What the best of the rivals would score on new people, without the luck that made it win.

    Each draw picks a winner on resampled subjects, and scores it on those that the draw left out
    (bootstrap bias correction; Tsamardinos et al., 2018). All tallies must list the same subjects.
    """
    counts = _resampled(len(rivals[0].subjects), draws, seed)
    drawn = np.array([rival.weighted(counts) for rival in rivals])
    left_out = np.array([rival.weighted(counts == 0) for rival in rivals])
    gains = np.nan_to_num(-drawn if lower_is_better else drawn, nan=-np.inf)
    scores = left_out[gains.argmax(axis=0), np.arange(draws)]
    return float(scores[np.isfinite(scores)].mean()) if np.isfinite(scores).any() else np.nan


def _resampled(n: int, draws: int, seed: int) -> np.ndarray:
    """How often each of n subjects is in each draw."""
    return np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), size=draws)
