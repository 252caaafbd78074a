"""Figures of an event detector's hits, misses and false alarms."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.metrics.spans import TICKS_PER_SECOND, joined, ticks
from runner.reporting.style import PALETTE, legend_of, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {
    "hit": PALETTE[2],
    "miss": PALETTE[5],
    "detection": PALETTE[0],
    "false alarm": PALETTE[1],
    "labelled time": "#E4E6EA",
}


def sensitivity_curve(curve: pd.DataFrame, point: tuple[float, float]) -> Figure:
    """`point` is the run's own rate of false alarms and its sensitivity."""
    figure, (ax,) = new_figure(size=(6, 3.8))
    # At still lower thresholds the alarms run together, so that fewer of them are false.
    rising = curve.loc[curve["false_alarms_per_hour"][::-1].idxmax() :]
    rising = rising if len(rising) > 1 else curve
    ax.plot(rising["false_alarms_per_hour"], rising["event_sensitivity"], ".-")
    ax.plot(*point, "*", markersize=13, color=PALETTE[5], clip_on=False)
    ax.legend(["one threshold for all folds", "as tuned on the training subjects"])
    ax.set(xlabel="false alarms per hour", ylabel="event sensitivity", ylim=(0, 1.02))
    ax.set_xlim(left=0)
    return figure


def sensitivity_by_duration(table: pd.DataFrame) -> Figure:
    figure, (ax,) = new_figure(size=(6, 3.2))
    rows = table.to_dict("records")
    names = [f"{row['shortest_s']:.4g} to {row['longest_s']:.4g}" for row in rows]
    bars = ax.bar(range(len(rows)), table["sensitivity"], tick_label=names)
    ax.bar_label(bars, [f"{row['found']} of {row['events']}" for row in rows])
    ax.set(xlabel="duration of the reference event (s)", ylabel="share found", ylim=(0, 1.08))
    return figure


def outcome_timelines(
    predictions: pd.DataFrame,
    reference: pd.DataFrame,
    detections: pd.DataFrame,
    false_alarms: pd.DataFrame,
) -> Figure:
    """A line for each recording in `predictions`."""
    groups = list(predictions.groupby("recording", sort=False))
    unit, unit_s = ("hours", 3600) if predictions["end_s"].max() > 3 * 3600 else ("minutes", 60)
    figure, (ax,) = new_figure(size=(9, 1.2 + 0.45 * len(groups)))
    is_found = reference["found"].astype(bool)
    layers = {
        "hit": (reference[is_found], -0.36),
        "miss": (reference[~is_found], -0.36),
        "detection": (detections, 0.02),
        "false alarm": (false_alarms, 0.02),
    }

    def draw(spans: np.ndarray, top: float, height: float, kind: str) -> None:
        bars = np.column_stack([spans[:, 0], spans[:, 1] - spans[:, 0]]) / unit_s
        # The edge keeps an event visible that is narrower than a pixel.
        ax.broken_barh(bars.tolist(), (top, height), color=_COLOURS[kind], linewidth=0.5)

    for line, (name, rows) in enumerate(groups):
        labelled = ticks(rows.loc[rows["truth"].notna(), ["start_s", "end_s"]].to_numpy(float))
        draw(joined(labelled) / TICKS_PER_SECOND, line - 0.42, 0.84, "labelled time")
        for kind, (table, top) in layers.items():
            spans = table.loc[table["recording"] == name, ["start_s", "end_s"]].to_numpy(float)
            draw(spans, line + top, 0.34, kind)
    ax.set_yticks(range(len(groups)), [str(name) for name, _ in groups])
    ax.set(xlabel=unit, ylim=(len(groups) - 0.5, -0.5))
    ax.spines["left"].set_visible(False)
    legend_of(figure, _COLOURS)
    return figure
