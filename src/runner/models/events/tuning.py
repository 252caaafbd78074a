"""Choose the threshold, least duration and merge gap that turn held-out scores into events."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from runner.metrics.annotation import Annotation
from runner.metrics.event_matching import METRICS, Scoring
from runner.metrics.spans import Spans, lengths
from runner.models.events.rule import EventRule, event_spans

_N_THRESHOLDS = 32
_SHARES_OF_EVENT = (0.125, 0.25, 0.5, 1.0)
"""Least durations and gaps are tried at these shares of the median event's duration."""
_NEIGHBOURS = 5
"""A threshold is judged with its neighbours, so that one lucky event cannot decide."""
_LEAST_SHARE_OF_TIME_F1 = 0.8
"""Under a limit on false alarms, longer alarms would find more events at no cost. A rule must
therefore keep this share of the best F1 over time that any rule within the limit has."""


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

    def thresholds(self) -> np.ndarray:
        """From those that few windows pass to those that pass far more than the events cover.

        They follow the scores' ranks, since a model's scores may be on any scale.
        """
        prevalence = lengths(self.annotation.events).sum() / lengths(self.annotation.labelled).sum()
        odds = prevalence / max(1 - prevalence, 0.01) * np.geomspace(0.03, 6, _N_THRESHOLDS)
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
    if max_false_alarms_per_hour is None:
        merit = (table["event_f1"] + table["time_f1"]).to_numpy().reshape(-1, len(thresholds))
        around = uniform_filter1d(merit, _NEIGHBOURS, axis=1, mode="nearest")
        return rules[int(np.argmax((merit + 2 * around).round(9)))]
    allowed = table[table["false_alarms_per_hour"] <= max_false_alarms_per_hour]
    if allowed.empty:
        return rules[int(table["false_alarms_per_hour"].idxmin())]
    allowed = allowed[allowed["time_f1"] >= _LEAST_SHARE_OF_TIME_F1 * allowed["time_f1"].max()]
    best = allowed[allowed["event_sensitivity"] == allowed["event_sensitivity"].max()]
    return rules[int((best["event_f1"] + best["time_f1"]).idxmax())]
