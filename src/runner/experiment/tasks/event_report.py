"""The report's sections on detected events."""

from functools import partial

import pandas as pd

from runner.core.dataset import Dataset
from runner.evaluation.event_tables import (
    FALSE_ALARMS,
    REFERENCE,
    sensitivity_by_duration,
    threshold_curve,
)
from runner.metrics.event_matching import Scoring
from runner.models.events.detector import RULES
from runner.models.events.rule import EventRule
from runner.reporting import event_figures
from runner.reporting.section import Section
from runner.storage.extra_files import EVENTS
from runner.storage.run_folder import Run

_MOST_TIMELINES = 12


def event_sections(run: Run, dataset: Dataset, scoring: Scoring) -> list[Section]:
    sections = [_timelines(run)]
    if len(run.tables[REFERENCE]):
        sections.insert(0, _durations(run))
        if RULES in run.tables:
            sections.insert(0, _trade_off(run, dataset, scoring))
    return sections


def _trade_off(run: Run, dataset: Dataset, scoring: Scoring) -> Section:
    rules = {
        row["fold"]: EventRule(
            row["threshold"],
            round(row["min_duration_s"] / row["stride_s"]),
            round(row["merge_gap_s"] / row["stride_s"]),
            row["causal"],
        )
        for row in run.tables[RULES].to_dict("records")
    }
    curve = threshold_curve(run.predictions, dataset, scoring, rules)
    point = run.metrics["false_alarms_per_hour"], run.metrics["event_sensitivity"]
    text = (
        "The first table has the threshold, least duration and merge gap of each fold. The curve "
        "applies one threshold after another to all tested subjects. A point that you pick from it "
        "has been chosen on the test data, and will look better than it is. To get an honest score "
        "at a rate of false alarms, set target.max_false_alarms_per_hour."
    )
    return Section(
        "Sensitivity and false alarms",
        text,
        {RULES: run.tables[RULES], "event_curve": curve},
        {"event_curve": partial(event_figures.sensitivity_curve, curve, point)},
    )


def _durations(run: Run) -> Section:
    table = sensitivity_by_duration(run.tables[REFERENCE])
    text = (
        "The share of reference events that were found (recall), by their duration. "
        "tables/reference_events.csv lists each one."
    )
    figure = partial(event_figures.sensitivity_by_duration, table)
    name = "sensitivity_by_duration"
    return Section("Short and long events", text, {name: table}, {name: figure})


def _timelines(run: Run) -> Section:
    rows = run.predictions
    errors = rows["reference_events"] - rows["hits"] + rows["false_alarms"]
    ranked = errors.groupby(rows["recording"], sort=False).sum().sort_values(kind="stable")
    shown: pd.DataFrame = rows[rows["recording"].isin(ranked.index[-_MOST_TIMELINES:])]
    text = "Reference events are drawn above each line, and detections below it."
    if len(ranked) > _MOST_TIMELINES:
        text += f" These are the {_MOST_TIMELINES} recordings with the most errors."
    tables = (run.tables[name] for name in (REFERENCE, EVENTS, FALSE_ALARMS))
    figure = partial(event_figures.outcome_timelines, shown, *tables)
    return Section("Hits, misses and false alarms", text, figures={"event_timelines": figure})
