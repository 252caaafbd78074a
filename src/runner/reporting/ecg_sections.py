"""The parts of a report on ECG markers."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.wave_marks import INTERVALS, MARKERS
from runner.evaluation.intervals import describe, paired_differences, shared_beats
from runner.evaluation.markers import TOLERANCE_S, marker_scores
from runner.reporting.ecg_figures import bland_altman, interval_boxes, marked_traces
from runner.reporting.section import Section

_ERRORS = ("mean_error_ms", "sd_ms", "record_sd_ms", "mean_absolute_error_ms")
_SPREAD_BANDS_MS = {"under 10": 10, "10 to 20": 20, "20 to 40": 40, "40 or more": np.inf}


def error_section(predictions: pd.DataFrame) -> Section:
    scores = marker_scores(predictions)
    detection = ("sensitivity", "precision", *_ERRORS)
    markers = [{"marker": m} | {n: scores[f"{m}_{n}"] for n in detection} for m in MARKERS]
    intervals = [{"interval": i} | {n: scores[f"{i}_{n}"] for n in _ERRORS} for i in INTERVALS]
    return Section(
        "Markers and intervals",
        f"Markers are matched one to one within {1000 * TOLERANCE_S:.0f} ms, inside the annotated "
        "spans. Errors are predicted minus reference, over the matched markers. sd_ms pools all "
        "beats; record_sd_ms is the mean of each record's own SD, which leaves out its bias. "
        "This is research software, not a medical device.",
        {"marker_errors": pd.DataFrame(markers), "interval_errors": pd.DataFrame(intervals)},
    )


def agreement_sections(predictions: Mapping[str, pd.DataFrame]) -> list[Section]:
    """The paper's tables and box plots for one or more methods, and Bland-Altman plots."""
    lengths = {name: table for name, table in shared_beats(predictions).items() if len(table)}
    if not lengths:
        return []
    figures = {
        "interval_boxes": partial(interval_boxes, lengths),
        "bland_altman": partial(bland_altman, lengths),
    }
    overview = Section(
        "Agreement with the reference",
        "Over the beats that every method measured. Whiskers reach the extremes. Dashed lines are "
        "the limits of agreement, 1.96 SD from the mean.",
        figures=figures,
    )
    return [overview] + [
        Section(
            f"{name.upper()} interval",
            "In ms. p_beats is a paired t-test over beats. One person's beats are not independent, "
            "so rely on p_subjects, the same test on each subject's mean difference.",
            {f"{name}_lengths": describe(table), f"{name}_differences": paired_differences(table)},
        )
        for name, table in lengths.items()
    ]


def spread_sections(predictions: pd.DataFrame) -> list[Section]:
    errors = _absolute_errors(predictions)
    edges = [0, *_SPREAD_BANDS_MS.values()]
    bands = pd.cut(predictions["spread_ms"], edges, labels=list(_SPREAD_BANDS_MS), right=False)
    table = errors.groupby(bands).agg(markers="count", mean_absolute_error_ms="mean").dropna()
    text = (
        "The spread is the interquartile range of the leads' own answers, and needs no reference."
    )
    section = Section("Which markers to check", text, {"error_by_spread": table.reset_index()})
    return [section] if len(table) else []


def trace_sections(predictions: pd.DataFrame, dataset: Dataset) -> list[Section]:
    errors = _absolute_errors(predictions).fillna(1000 * TOLERANCE_S)
    ranked = errors.groupby(predictions["recording"]).mean()
    if ranked.empty:
        return []
    ranked = ranked.sort_values(kind="stable")
    picks = {ranked.index[0]: "best", ranked.index[-1]: "worst"}
    picks = {ranked.index[len(ranked) // 2]: "median"} | picks
    recordings = {recording.name: recording for recording in dataset.recordings}
    traces = [
        (
            f"{name}: the {rank} recording",
            recordings[name],
            predictions[predictions["recording"] == name],
        )
        for name, rank in picks.items()
    ]
    text = (
        "Lines are the predicted markers, and triangles the reference. Recordings are ranked by "
        "their mean error, in which a missed or false marker counts as the tolerance."
    )
    return [
        Section(
            "Marked traces", text, figures={"marked_traces": partial(marked_traces, traces, 4.0)}
        )
    ]


def _absolute_errors(predictions: pd.DataFrame) -> pd.Series:
    return 1000 * (predictions["predicted_s"] - predictions["truth_s"]).abs()
