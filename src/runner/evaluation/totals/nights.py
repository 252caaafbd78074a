"""Find the nights in a subject's recordings, and compute the usual sleep statistics of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.evaluation.totals.class_totals import PREFIXES, clock_s, local_days
from runner.evaluation.totals.sleep_stages import Stage
from runner.evaluation.totals.timeline import PREDICTED, REFERENCE, ROUNDING_S, Timeline

AROUND_THE_CLOCK, INCOMPLETE = "around_the_clock", "incomplete_night"
"""The flags of a night's row."""
_HOUR_S = 3600.0
_LONGEST_GAP_S = 4 * _HOUR_S
"""Measured time on the two sides of a longer gap belongs to two nights."""
_LONGEST_IN_BED_S = 16 * _HOUR_S
_MOST_NOT_MEASURED = 0.1
_NEED_BEDTIMES = (
    *("sleep_efficiency_pct", "sleep_onset_latency_min", "waso_min", "waso_with_final_wake_min"),
    *("sleep_period_min", "rem_latency_min", "awakenings"),
)


@dataclass(frozen=True, eq=False)
class Night:
    """Measured spans, in seconds from the start of the recording in which the night begins."""

    recording: Recording
    start_s: np.ndarray
    end_s: np.ndarray
    classes: dict[str, np.ndarray]
    flags: frozenset[str]

    @property
    def length_s(self) -> float:
        return float(self.end_s[-1] - self.start_s[0])

    def between(self, from_s: float, until_s: float) -> "Night":
        start, end = self.start_s.clip(from_s, until_s), self.end_s.clip(from_s, until_s)
        kept = end - start > ROUNDING_S
        classes = {side: numbers[kept] for side, numbers in self.classes.items()}
        return replace(self, start_s=start[kept], end_s=end[kept], classes=classes)


def nights_of(timelines: Sequence[Timeline], stages: Sequence[Stage]) -> list[Night]:
    """Each run of measured time with no long gap. Midnight and the ends of files cut nothing.

    A run of over 24 hours is cut at noon, or every 24 hours if it has no time of day.
    """
    # Labels such as "unscored", and any that the model does not know, say nothing of sleep.
    is_scored = np.array([*stages, Stage.UNSCORED]) != Stage.UNSCORED
    by_subject: dict[str, list[Night]] = {}
    for timeline in timelines:
        kept = is_scored[timeline.classes.get(REFERENCE, timeline.classes[PREDICTED])]
        classes = {side: numbers[kept] for side, numbers in timeline.classes.items()}
        spans = timeline.start_s[kept], timeline.end_s[kept]
        if kept.any():
            whole = Night(timeline.recording, *spans, classes, timeline.flags)
            by_subject.setdefault(timeline.recording.subject, []).extend(_cut_at_gaps(whole))
    joined = [night for parts in by_subject.values() for night in _joined(parts)]
    return [day for night in joined for day in _cut_into_days(night) if len(day.start_s)]


def _cut_at_gaps(whole: Night) -> list[Night]:
    later = whole.start_s[1:][whole.start_s[1:] - whole.end_s[:-1] > _LONGEST_GAP_S]
    return list(map(whole.between, [-np.inf, *later], [*later, np.inf]))


def _origin_s(recording: Recording) -> float:
    """A file without dates that was split at a gap still tells where each part began."""
    dated = clock_s(recording)
    return float(recording.info.get("first_sample_s", 0.0)) if dated is None else dated


def _joined(parts: list[Night]) -> list[Night]:
    if all(part.recording.start is not None for part in parts):
        parts = sorted(parts, key=lambda part: _origin_s(part.recording) + part.start_s[0])
    nights = parts[:1]
    for part in parts[1:]:
        last = nights[-1]
        shift = _origin_s(part.recording) - _origin_s(last.recording)
        # Two files without dates that both count from 0 overlap, and so stay two nights.
        follows = part.recording is last.recording or shift > last.end_s[-1] - 1
        if follows and part.start_s[0] + shift - last.end_s[-1] <= _LONGEST_GAP_S:
            nights[-1] = Night(
                last.recording,
                np.append(last.start_s, (part.start_s + shift).clip(last.end_s[-1])),
                np.append(last.end_s, (part.end_s + shift).clip(last.end_s[-1])),
                {side: np.append(own, part.classes[side]) for side, own in last.classes.items()},
                last.flags | part.flags,
            )
        else:
            nights.append(part)
    return nights


def _cut_into_days(night: Night) -> Iterator[Night]:
    if night.length_s > _LONGEST_IN_BED_S:
        night = replace(night, flags=night.flags | {AROUND_THE_CLOCK})
    if night.length_s <= 24 * _HOUR_S:
        yield night
    elif night.recording.start is None:
        for from_s in np.arange(night.start_s[0], night.end_s[-1], 24 * _HOUR_S):
            yield night.between(from_s, from_s + 24 * _HOUR_S)
    else:
        for _, from_s, until_s in local_days(night.recording, 12, float(night.end_s[-1])):
            yield night.between(from_s, until_s)


def sleep_table(
    nights: Sequence[Night], classes: Sequence[str], stages: Sequence[Stage]
) -> pd.DataFrame:
    """A row for each night, with the statistics of the predictions and of any reference."""
    rows, stage_of = [], np.array([*stages, Stage.UNSCORED])
    for night in nights:
        recording, minutes = night.recording, (night.end_s - night.start_s) / 60
        in_bed = night.length_s / 60
        not_measured = max(round(in_bed - minutes.sum(), 6), 0.0) + 0.0
        row = {"subject": recording.subject, "recording": recording.name}
        if recording.start is not None:
            row["start"] = recording.clock_at(night.start_s[:1])[0].isoformat(timespec="seconds")
        numbers = {"start_s": night.start_s[0], "time_in_bed_min": in_bed}
        numbers["not_measured_min"] = not_measured
        for side, own in night.classes.items():
            values = sleep_statistics(night.start_s, night.end_s, stage_of[own])
            if Stage.REM not in stages:
                del values["rem_latency_min"]
            if AROUND_THE_CLOCK in night.flags:
                values |= {name: np.nan for name in _NEED_BEDTIMES if name in values}
            in_class = np.bincount(own, minutes, len(stage_of))
            values |= {f"minutes_{name}": in_class[n] for n, name in enumerate(classes)}
            numbers |= {PREFIXES[side] + name: value for name, value in values.items()}
        flags = night.flags | (
            {INCOMPLETE} if not_measured > _MOST_NOT_MEASURED * in_bed else set()
        )
        rows.append(row | numbers | {"flag": " ".join(sorted(flags))})
    return pd.DataFrame(rows)


def sleep_statistics(
    start_s: np.ndarray, end_s: np.ndarray, stages: np.ndarray
) -> dict[str, float]:
    """The statistics of one night's spans. Time between the spans is neither sleep nor wake.

    `waso_min` leaves out the wake after the last sleep, as YASA does (Vallat and Walker, 2021).
    `waso_with_final_wake_min` includes it, as Menghini et al. (2021) do.
    """
    minutes, is_wake = (end_s - start_s) / 60, stages == Stage.WAKE
    asleep, in_rem = np.flatnonzero(stages > Stage.WAKE), np.flatnonzero(stages == Stage.REM)
    total = float(minutes[asleep].sum())
    values = {"total_sleep_time_min": total} | dict.fromkeys(_NEED_BEDTIMES, np.nan)
    values["sleep_efficiency_pct"] = 100 * total * 60 / (end_s[-1] - start_s[0])
    if not len(asleep):
        return values | {"sleep_period_min": 0.0}
    first, last = asleep[0], asleep[-1]
    scored = stages[first : last + 1][stages[first : last + 1] != Stage.UNSCORED]
    return values | {
        "sleep_onset_latency_min": (start_s[first] - start_s[0]) / 60,
        "waso_min": (minutes * is_wake)[first:last].sum(),
        "waso_with_final_wake_min": (minutes * is_wake)[first:].sum(),
        "sleep_period_min": (end_s[last] - start_s[first]) / 60,
        "rem_latency_min": (start_s[in_rem[0]] - start_s[first]) / 60 if len(in_rem) else np.nan,
        "awakenings": float((np.diff((scored == Stage.WAKE).astype(int)) == 1).sum()),
    }
