"""Choose the threshold, least duration and merge gap that turn held-out scores into events."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from runner.metrics.annotation import Annotation
from runner.metrics.event_matching import METRICS, TALLIES, Scoring
from runner.metrics.spans import TICKS_PER_SECOND, Spans, lengths
from runner.models.events.rule import EventRule, event_spans

_N_THRESHOLDS = 32
_SHARES_OF_EVENT = (0.125, 0.25, 0.5, 1.0)
"""Least durations and gaps are tried at these shares of the median event's duration."""
_NEIGHBOURS = 5
"""A threshold is judged with its neighbours, so that one lucky event cannot decide."""
_LEAST_SHARE_OF_TIME_F1 = 0.8
"""Under a limit on false alarms, longer alarms would find more events at no cost. A rule must
therefore keep this share of the best F1 over time that any rule within the limit has."""
_MOST_TIME_FACTOR, _ALWAYS_ALLOWED_SHARE = 2.0, 0.1
"""Detections may last twice as long as the events in all, or else a tenth of the time. A model
without skill would otherwise be tuned to alarm nearly always, and so overlap most events."""


@dataclass(frozen=True, eq=False)
class ScoredWindows:
    """Windows with their scores, beside the annotation of the time that they answer for."""

    scores: np.ndarray
    sequences: np.ndarray
    times: Spans
    """What each window stands for, on the annotation's axis."""
    annotation: Annotation

    def detections(self, rule: EventRule) -> Spans:
        return event_spans(rule.apply(self.scores, self.sequences), self.sequences, self.times)

    @property
    def prevalence(self) -> float:
        """The share of the labelled time that is in events."""
        return float(
            lengths(self.annotation.events).sum() / lengths(self.annotation.labelled).sum()
        )

    def thresholds(self) -> np.ndarray:
        """From those that few windows pass to those that pass far more than the events cover.

        They follow the scores' ranks, since a model's scores may be on any scale.
        """
        odds = (
            self.prevalence / max(1 - self.prevalence, 0.01) * np.geomspace(0.03, 6, _N_THRESHOLDS)
        )
        values = np.unique(self.scores)
        below = np.quantile(self.scores, 1 / (1 + odds), method="lower")
        places = np.minimum(np.searchsorted(values, below), len(values) - 2)
        return np.unique((values[places] + values[places + 1]) / 2)

    def durations(self) -> list[int]:
        """Numbers of windows that are worth trying as a least duration or a gap."""
        usual = np.median(lengths(self.annotation.events)) / np.median(lengths(self.times))
        return sorted({1, 2, *(max(round(share * usual), 1) for share in _SHARES_OF_EVENT)})


def tuned_rule(
    windows: ScoredWindows,
    scoring: Scoring,
    thresholds: Sequence[float],
    min_windows: Sequence[int],
    gap_windows: Sequence[int],
    causal: bool,
    max_false_alarms_per_hour: float | None,
) -> EventRule:
    """The best of all combinations. Of equally good ones, that with the shortest durations wins.

    Event F1 alone would favour long alarms, so F1 over time counts as much.
    """
    rules = [
        EventRule(float(threshold), least, gap, causal)
        for gap, least, threshold in product(gap_windows, min_windows, thresholds)
    ]
    totals = np.array(
        [scoring.match(windows.annotation, windows.detections(rule)).totals() for rule in rules]
    )
    table = pd.DataFrame({name: metric(totals) for name, metric in METRICS.items()}).fillna(0)
    table["f1"] = table["event_f1"] + table["time_f1"]
    by_threshold = table["f1"].to_numpy().reshape(-1, len(thresholds))
    table["around"] = uniform_filter1d(by_threshold, _NEIGHBOURS, axis=1, mode="nearest").ravel()
    table = _within(table, totals[:, TALLIES.index("detected_s")], _most_detected_s(windows))
    if max_false_alarms_per_hour is None:
        return rules[int((table["f1"] + 2 * table["around"]).round(9).idxmax())]
    table = _within(table, table["false_alarms_per_hour"].to_numpy(), max_false_alarms_per_hour)
    table = table[table["time_f1"] >= _LEAST_SHARE_OF_TIME_F1 * table["time_f1"].max()]
    table = table[table["event_sensitivity"] == table["event_sensitivity"].max()]
    return rules[int(table["f1"].idxmax())]


def _most_detected_s(windows: ScoredWindows) -> float:
    share = max(_MOST_TIME_FACTOR * windows.prevalence, _ALWAYS_ALLOWED_SHARE)
    share = min(share, (1 + windows.prevalence) / 2)
    return float(share * lengths(windows.annotation.labelled).sum() / TICKS_PER_SECOND)


def _within(table: pd.DataFrame, values: np.ndarray, limit: float) -> pd.DataFrame:
    """The rows whose value is within the limit, or else those that come closest."""
    return table[values <= max(limit, values.min())]
