"""The parts of a report on ECG markers."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import INTERVALS, MARKERS
from runner.core.dataset import Dataset
from runner.evaluation.ecg_errors import LARGE_ERROR_MS, errors_by_qt, errors_by_rate, flag_table
from runner.evaluation.intervals import describe, paired_differences, shared_beats
from runner.evaluation.markers import TOLERANCE_S, marker_scores
from runner.reporting.ecg_figures import bland_altman, interval_boxes, marked_traces
from runner.reporting.section import Section

_ERRORS = ("mean_error_ms", "sd_ms", "record_sd_ms", "mean_absolute_error_ms")
_BANDS_MS = {
    "uncertainty": {"under 5": 5, "5 to 10": 10, "10 to 20": 20, "20 or more": np.inf},
    "spread": {"under 10": 10, "10 to 20": 20, "20 to 40": 40, "40 or more": np.inf},
}


def error_section(predictions: pd.DataFrame) -> Section:
    scores = marker_scores(predictions)
    detection = ("sensitivity", "precision", "gross_error_share", *_ERRORS)
    markers = [{"marker": m} | {n: scores[f"{m}_{n}"] for n in detection} for m in MARKERS]
    intervals = [{"interval": i} | {n: scores[f"{i}_{n}"] for n in _ERRORS} for i in INTERVALS]
    return Section(
        "Markers and intervals",
        f"Markers are matched one to one within {1000 * TOLERANCE_S:.0f} ms, inside the annotated "
        "spans. A marker further from its own beat's reference is a gross error. Other errors are "
        "predicted minus reference, over the matched markers. sd_ms pools all "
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


def band_sections(predictions: pd.DataFrame) -> list[Section]:
    tables = {
        "errors_by_rate": errors_by_rate(predictions),
        "errors_by_qt": errors_by_qt(predictions),
    }
    text = (
        "By each recording's heart rate, and by each beat's reference QT. The second table counts "
        "gross errors in full. A band with few subjects says little."
    )
    filled = {name: table for name, table in tables.items() if len(table)}
    return [Section("Fast hearts and long QT", text, filled)] if filled else []


def spread_sections(predictions: pd.DataFrame) -> list[Section]:
    errors, tables = _absolute_errors(predictions), {"flags": flag_table(predictions)}
    for name, limits in _BANDS_MS.items():
        if (column := predictions.get(f"{name}_ms")) is not None:
            bands = pd.cut(column, [0, *limits.values()], labels=list(limits), right=False)
            table = errors.groupby(bands).agg(markers="count", mean_absolute_error_ms="mean")
            tables[f"error_by_{name}"] = table.dropna().reset_index()
    text = (
        f"A large error is over {LARGE_ERROR_MS:.0f} ms. The uncertainty is a marker's expected "
        "error, and the spread is the interquartile range of the leads' own answers. Neither they "
        "nor the flags need a reference."
    )
    filled = {name: table for name, table in tables.items() if len(table)}
    return [Section("Which markers to check", text, filled)] if filled else []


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
