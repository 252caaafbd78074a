"""Intervals over subjects: people, not windows, are the independent units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

FEWEST_PEOPLE_PER_CLASS = 10
"""With fewer, resampling misses how much the people of a class differ."""


@dataclass(frozen=True)
class Tallies:
    """Counts or sums per subject, which add up to those of any group of subjects."""

    subjects: list[str]
    sums: np.ndarray
    """Of shape (subjects, ...)."""
    metric: Callable[[np.ndarray], np.ndarray]
    """Maps totals of shape (draws, ...) to one value per draw."""

    def per_subject(self) -> np.ndarray:
        return self.metric(self.sums)

    def of(self, subjects: Sequence[str]) -> "Tallies":
        """Those of the given subjects, in that order."""
        row = {subject: index for index, subject in enumerate(self.subjects)}
        return Tallies(list(subjects), self.sums[[row[name] for name in subjects]], self.metric)

    def weighted(self, weights: np.ndarray) -> np.ndarray:
        """The metric for each row of weights, which has a column per subject."""
        with np.errstate(invalid="ignore", divide="ignore"):  # a draw may hold no subject
            return self.metric(np.tensordot(weights.astype(float), self.sums, axes=1))


def bootstrap_interval(
    tallies: Tallies, seed: int = 0, level: float = 0.95, draws: int = 2000
) -> tuple[float, float]:
    """An interval for the pooled metric, by resampling subjects. NaN for a single subject.

    Plain percentiles are too narrow for twenty people, so the tails are widened to those of
    Student's t (Hesterberg's expanded percentile interval).
    """
    n = len(tallies.subjects)
    if n < 2:
        return np.nan, np.nan
    values = tallies.weighted(_resampled(n, draws, seed))
    values = values[np.isfinite(values)]
    if not len(values):
        return np.nan, np.nan
    tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, (1 - level) / 2))
    low, high = np.quantile(values, [tail, 1 - tail])
    return float(low), float(high)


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
