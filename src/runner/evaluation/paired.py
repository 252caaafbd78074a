"""Compare methods on scores paired by subject."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from runner.evaluation.bootstrap import Tallies

Test = Literal["wilcoxon", "permutation"]
_DRAWS, _DRAWS_AT_ONCE = 2**14, 2**10


def paired_p_value(
    differences: np.ndarray, test: Test = "wilcoxon", seed: int = 0, *, one_sided: bool = False
) -> float:
    """Both tests flip signs at random: of the differences' ranks, or of themselves.

    A one-sided test asks whether the differences are positive.
    """
    differences = np.round(differences, 12)  # rounding errors would break true ties
    differences = differences[differences != 0]
    if test == "wilcoxon" and len(differences):
        if 2 ** len(differences) > _DRAWS:
            side = "greater" if one_sided else "two-sided"
            return float(stats.wilcoxon(differences, alternative=side).pvalue)
        # With few subjects and ties, SciPy enumerates in a Python loop, a thousand times slower.
        differences = np.sign(differences) * stats.rankdata(np.abs(differences))
    sums = [(1 - 2 * swaps) @ differences for swaps in _swaps(len(differences), seed)]
    return _share_as_extreme(np.concatenate(sums), one_sided)


def swap_p_value(
    first: Tallies, second: Tallies, seed: int = 0, *, one_sided: bool = False
) -> float:
    """A permutation test of a pooled metric: each subject's results change methods at random.

    It is exact for any mix of classes. A one-sided test asks whether the first metric is higher.
    """
    moves = second.sums - first.sums
    moves = moves[moves.reshape(len(moves), -1).any(axis=1)].astype(float)
    totals = first.sums.sum(axis=0), second.sums.sum(axis=0)
    gaps = []
    for swaps in _swaps(len(moves), seed):
        moved = np.tensordot(swaps, moves, axes=1)
        gaps.append(first.metric(totals[0] + moved) - first.metric(totals[1] - moved))
    return _share_as_extreme(np.concatenate(gaps), one_sided)


def _swaps(n: int, seed: int) -> Iterator[np.ndarray]:
    """Rows of n zeros and ones: all of them, or a sample. The first row is what was observed."""
    if 2**n <= _DRAWS:
        yield (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)
        return
    random = np.random.default_rng(seed)
    for first in range(0, _DRAWS, _DRAWS_AT_ONCE):
        swaps = random.integers(2, size=(_DRAWS_AT_ONCE, n), dtype=np.int8).astype(float)
        swaps[0] *= first > 0  # the observed draw counts, so that p is never zero
        yield swaps


def _share_as_extreme(statistics: np.ndarray, one_sided: bool) -> float:
    statistics = statistics if one_sided else np.abs(statistics)
    return float(np.mean(statistics >= statistics[0] - 1e-12))


def mean_interval(values: np.ndarray, level: float = 0.95) -> tuple[float, float]:
    """Student's interval for the mean."""
    if len(values) < 2:
        return np.nan, np.nan
    half = stats.t.ppf((1 + level) / 2, len(values) - 1) * values.std(ddof=1) / len(values) ** 0.5
    return float(values.mean() - half), float(values.mean() + half)


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values adjusted so that the chance of any false finding is at most the level."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def all_pairs(
    scores: pd.DataFrame, test: Test = "wilcoxon", tallies: Mapping[str, Tallies] | None = None
) -> pd.DataFrame:
    """A row per pair of columns of a subjects-by-methods table.

    If the scores are `shares_of_pooled`, give each method's `tallies`, for `swap_p_value`.
    """
    rows = []
    for first, second in combinations(scores.columns, 2):
        differences = (scores[first] - scores[second]).dropna().to_numpy()
        low, high = mean_interval(differences)
        mean = differences.mean() if len(differences) else np.nan
        if tallies is None:
            p_value = paired_p_value(differences, test)
        else:
            p_value = swap_p_value(tallies[first], tallies[second])
        rows.append((first, second, len(differences), mean, low, high, p_value))
    columns = ["first", "second", "subjects", "difference", "low", "high", "p"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(p_holm=holm(table["p"].to_numpy(dtype=float)))


def tied_with_best(
    scores: pd.DataFrame,
    lower_is_better: bool,
    level: float = 0.05,
    tallies: Mapping[str, Tallies] | None = None,
) -> pd.Series:
    """Which columns cannot be told from the one with the best mean. `tallies` as in `all_pairs`.

    The best was picked from among all rivals, so each one-sided test is corrected for their number.
    The truly best method is then ruled out with a chance of at most `level`.
    """
    means = scores.mean()
    best = means.idxmin() if lower_is_better else means.idxmax()

    def p_value(rival: str) -> float:
        higher, lower = (rival, best) if lower_is_better else (best, rival)
        if tallies is not None:
            return swap_p_value(tallies[higher], tallies[lower], one_sided=True)
        return paired_p_value((scores[higher] - scores[lower]).dropna().to_numpy(), one_sided=True)

    rivals = max(scores.shape[1] - 1, 1)
    return pd.Series({name: p_value(name) * rivals > level for name in scores})


def shares_of_pooled(tallies: Tallies) -> pd.Series:
    """Each subject's part in a pooled metric, such that their mean is that metric.

    These are jackknife pseudo-values. They stand in for own scores where a person has one class,
    as their own balanced accuracy would then ignore how rare that class is. They are not fit
    for a rank test: people on whom two methods agree still get tiny differences, all of one sign.
    """
    total = tallies.sums.sum(axis=0, keepdims=True)
    without = tallies.metric(total - tallies.sums)
    shares = tallies.metric(total) + (len(without) - 1) * (without.mean() - without)
    return pd.Series(shares, index=tallies.subjects)
