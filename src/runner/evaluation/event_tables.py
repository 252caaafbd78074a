"""Tables of events, from a table of predictions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.evaluation.class_scores import classes_of
from runner.metrics.annotation import Annotation
from runner.metrics.event_matching import METRICS, TALLIES, Matches, Scoring
from runner.models.events.rule import (
    STANDS_FOR,
    EventRule,
    event_rows,
    event_spans,
    sequence_numbers,
)
from runner.models.events.tuning import ScoredWindows

EVENT_COLUMNS = ["subject", "recording", "start_s", "end_s", "score"]
REFERENCE, FALSE_ALARMS = "reference_events", "false_alarms"
_DURATION_BANDS = 4
_CURVE_POINTS = 40


def events_of(predictions: pd.DataFrame) -> pd.DataFrame:
    """The detected events in the predictions of a run or a model with `target=events`.

    This is the table of `events.csv`. It has a row for each event, with its `subject`, `recording`,
    `start_s` and `end_s`, and as its `score` the mean probability of its windows. If windows have a
    `flag`, such as for a flat signal, so do their events.

        events = runner.events_of(model.predict("night.csv"))
    """
    if STANDS_FOR[0] not in predictions:
        raise DataError("These predictions have no events. Train the model with target=events.")
    positive, table = classes_of(predictions)[-1], predictions
    if "fold" in table and table.duplicated(["recording", "start_s"]).any():
        table = table.sort_values("fold", kind="stable")  # several folds tested the same windows
    is_event = (table["predicted"] == positive).to_numpy()
    firsts, lasts = event_rows(is_event, sequence_numbers(table))
    sums = np.r_[0, table[f"p_{positive}"].fillna(0).to_numpy(float).cumsum()]
    events = table.iloc[firsts].assign(
        start_s=table[STANDS_FOR[0]].to_numpy()[firsts].round(6),
        end_s=table[STANDS_FOR[1]].to_numpy()[lasts].round(6),
        score=((sums[lasts + 1] - sums[firsts]) / (lasts + 1 - firsts)).round(6),
    )
    events = events[EVENT_COLUMNS].reset_index(drop=True)
    if "flag" not in table:
        return events
    flags = table["flag"].fillna("").to_numpy(object)
    words = (" ".join(flags[a : b + 1]).split() for a, b in zip(firsts, lasts, strict=True))
    return events.assign(flag=[" ".join(dict.fromkeys(own)) for own in words])


def matches_of(
    predictions: pd.DataFrame, recordings: Mapping[str, Recording], scoring: Scoring
) -> Matches:
    """The detected events of one fold, matched to the annotation that its rows answer for."""
    windows = _scored_windows(predictions, recordings)
    is_event = (predictions["predicted"] == classes_of(predictions)[-1]).to_numpy()
    detections = event_spans(is_event, windows.sequences, windows.times)
    return scoring.match(windows.annotation, detections)


def outcome_tables(
    predictions: pd.DataFrame, dataset: Dataset, scoring: Scoring
) -> dict[str, pd.DataFrame]:
    """Each reference event with whether and how late it was found, and each false alarm."""
    recordings = {recording.name: recording for recording in dataset.recordings}
    parts: dict[str, list[pd.DataFrame]] = {REFERENCE: [], FALSE_ALARMS: []}
    for _, rows in _folds(predictions):
        matches = matches_of(rows, recordings, scoring)
        latency_s = np.full(len(matches.reference), np.nan)
        latency_s[matches.is_found] = matches.latency_s
        reference = matches.annotation.table(matches.reference)
        parts[REFERENCE].append(reference.assign(found=matches.is_found, latency_s=latency_s))
        parts[FALSE_ALARMS].append(matches.annotation.table(matches.false_alarms))
    tables = {}
    for name, found in parts.items():
        table = pd.concat(found).sort_values(["recording", "start_s"], ignore_index=True)
        table.insert(0, "subject", [recordings[own].subject for own in table["recording"]])
        tables[name] = table
    return tables


def sensitivity_by_duration(reference: pd.DataFrame) -> pd.DataFrame:
    """The share of reference events that were found, in bands with about as many events each."""
    seconds = (reference["end_s"] - reference["start_s"]).round(3)
    edges = np.unique(seconds.quantile(np.linspace(0, 1, _DURATION_BANDS + 1)[1:-1]))
    bands = reference.assign(seconds=seconds).groupby(np.searchsorted(edges, seconds))
    table = bands.agg(
        shortest_s=("seconds", "min"),
        longest_s=("seconds", "max"),
        events=("found", "size"),
        found=("found", "sum"),
    )
    return table.assign(sensitivity=table["found"] / table["events"]).reset_index(drop=True)


def threshold_curve(
    predictions: pd.DataFrame, dataset: Dataset, scoring: Scoring, rules: Mapping[int, EventRule]
) -> pd.DataFrame:
    """The scores at other thresholds, with each fold's own least duration and merge gap."""
    recordings = {recording.name: recording for recording in dataset.recordings}
    scores = predictions[f"p_{classes_of(predictions)[-1]}"]
    passing = np.geomspace(0.002, 0.7, _CURVE_POINTS)
    thresholds = np.unique(scores.quantile(1 - passing, interpolation="lower"))
    totals = np.zeros((len(thresholds), len(TALLIES)))
    for fold, rows in _folds(predictions):
        windows = _scored_windows(rows, recordings)
        for index, threshold in enumerate(thresholds):
            detections = windows.detections(replace(rules[fold], threshold=threshold))
            totals[index] += scoring.match(windows.annotation, detections).totals()
    # The run's hours, which include the short gaps that its windowing filled.
    totals[:, TALLIES.index("measured_s")] = predictions["measured_s"].sum()
    shown = ("event_sensitivity", "false_alarms_per_hour", "event_f1", "time_f1")
    return pd.DataFrame({"threshold": thresholds} | {name: METRICS[name](totals) for name in shown})


def _folds(predictions: pd.DataFrame) -> Iterator[tuple[int, pd.DataFrame]]:
    yield from predictions.groupby(predictions["fold"].fillna(0).astype(int).to_numpy())


def _scored_windows(table: pd.DataFrame, recordings: Mapping[str, Recording]) -> ScoredWindows:
    positive = classes_of(table)[-1]
    annotation = Annotation.of(table, recordings, positive)
    times = annotation.placed(table["recording"], table[STANDS_FOR].to_numpy(float))
    scores = table[f"p_{positive}"].to_numpy(float)
    return ScoredWindows(scores, sequence_numbers(table), times, annotation)
