"""Match detected events to reference events, and score the counts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runner.core.bounds import NonNegative, Positive, Share
from runner.metrics.annotation import Annotation
from runner.metrics.spans import (
    ROUNDING,
    TICKS_PER_SECOND,
    Spans,
    covered,
    intersection,
    joined,
    lengths,
    split,
    ticks,
)

TALLIES = (
    *("reference_events", "hits", "false_alarms", "summed_latency_s"),
    *("measured_s", "reference_s", "detected_s", "overlap_s"),
)
"""The sums from which all of `METRICS` follow."""


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """When a reference event counts as found, and a detected event as a false alarm."""

    tolerance_before_s: NonNegative = 0.0
    """A detection this many seconds before a reference event still finds it."""
    tolerance_after_s: NonNegative = 0.0
    """A detection this many seconds after a reference event still finds it."""
    min_overlap: Share = 0.0
    """More than this share of a reference event, with its tolerances, must be detected."""
    join_within_s: NonNegative = 0.0
    """Events that are closer together than this count as one, whether reference or detected."""
    split_after_s: Positive | None = None
    """Longer events count as several of this length, whether reference or detected."""
    max_excess_s: Positive | None = 120.0
    """A detection that lies mostly outside the reference events, and by more than this many
    seconds, is a false alarm and finds nothing. Otherwise one long alarm would find every event."""

    def match(self, annotation: Annotation, detections: Spans) -> "Matches":
        """Detections count only where there are labels."""
        detections = intersection(joined(detections), annotation.labelled)
        reference, alarms = self._as_counted(annotation.events), self._as_counted(detections)
        limits = annotation.extent_of(reference)
        margins = ticks(np.array([-self.tolerance_before_s, self.tolerance_after_s]))
        widened = np.clip(reference + margins, limits[:, :1], limits[:, 1:])
        is_valid = np.ones(len(alarms), bool)
        if self.max_excess_s is not None:
            inside = covered(alarms, joined(widened))
            is_valid = lengths(alarms) - inside <= np.maximum(inside, ticks(self.max_excess_s))
        valid = alarms[is_valid]
        is_found = covered(widened, valid) > self.min_overlap * lengths(widened) + ROUNDING
        found = widened[is_found]
        is_false = ~is_valid | (covered(alarms, joined(found)) <= ROUNDING)
        first = valid[np.searchsorted(valid[:, 1], found[:, 0] + ROUNDING, side="right"), 0]
        # An alarm that is still on from earlier must not earn a latency below the tolerance.
        latency_s = (np.maximum(first, found[:, 0]) - reference[is_found, 0]) / TICKS_PER_SECOND
        return Matches(annotation, detections, reference, is_found, latency_s, alarms[is_false])

    def _as_counted(self, events: Spans) -> Spans:
        events = joined(events, int(ticks(self.join_within_s)))
        if self.split_after_s is None:
            return events
        return split(events, max(int(ticks(self.split_after_s)), 1))


@dataclass(frozen=True, eq=False)
class Matches:
    annotation: Annotation
    detections: Spans
    reference: Spans
    """The reference events as they are counted, after any joining and splitting."""
    is_found: np.ndarray
    latency_s: np.ndarray
    """Of each reference event that was found."""
    false_alarms: Spans

    def tallies(self, parts: Spans) -> np.ndarray:
        """A row of `TALLIES` for each part of the time. An event counts where it begins."""

        def count(events: Spans, weights: np.ndarray | None = None) -> np.ndarray:
            rows = np.searchsorted(parts[:, 0], events[:, 0] + ROUNDING, side="right") - 1
            return np.bincount(rows, weights, minlength=len(parts))

        hits, events = self.reference[self.is_found], self.annotation.events
        counts = [count(self.reference), count(hits), count(self.false_alarms)]
        overlap = intersection(self.detections, events)
        times = self.annotation.measured, events, self.detections, overlap
        seconds = [covered(parts, spans) / TICKS_PER_SECOND for spans in times]
        return np.column_stack([*counts, count(hits, self.latency_s), *seconds])

    def totals(self) -> np.ndarray:
        """The `TALLIES` of all the time."""
        return np.asarray(self.tallies(np.array([[0, self.annotation.extents[-1, 1]]]))[0])


def _ratio(above: dict[str, float], below: dict[str, float]) -> Callable[[np.ndarray], np.ndarray]:
    """A metric that divides one weighted sum of the tallies by another. NaN if that is zero."""
    top, bottom = (np.array([side.get(name, 0) for name in TALLIES]) for side in (above, below))
    return lambda sums: (sums @ top) / np.where(sums @ bottom > 1e-9, sums @ bottom, np.nan)


METRICS = {
    "event_f1": _ratio({"hits": 2}, {"hits": 1, "reference_events": 1, "false_alarms": 1}),
    "event_sensitivity": _ratio({"hits": 1}, {"reference_events": 1}),
    "event_precision": _ratio({"hits": 1}, {"hits": 1, "false_alarms": 1}),
    "false_alarms_per_hour": _ratio({"false_alarms": 3600}, {"measured_s": 1}),
    "onset_latency_s": _ratio({"summed_latency_s": 1}, {"hits": 1}),
    "time_f1": _ratio({"overlap_s": 2}, {"reference_s": 1, "detected_s": 1}),
    "time_sensitivity": _ratio({"overlap_s": 1}, {"reference_s": 1}),
    "time_precision": _ratio({"overlap_s": 1}, {"detected_s": 1}),
}
"""Each takes sums of shape (..., `TALLIES`)."""
