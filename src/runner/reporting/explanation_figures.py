"""Figures that explain a model's predictions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from runner.core.recording import Recording
from runner.reporting.style import GREY, colours, legend_of, new_figure
from runner.reporting.timeline import window_cells
from runner.utilities.arrays import runs

_MOST_POINTS = 20_000


def shap_bars(by_class: pd.DataFrame) -> Figure:
    """A stacked bar per row, in the order given."""
    figure, (ax,) = new_figure(size=(7.5, 1.3 + 0.24 * len(by_class)))
    palette, left = colours(by_class.columns), by_class.cumsum(axis=1) - by_class
    for name, colour in palette.items():
        ax.barh(range(len(by_class)), by_class[name], left=left[name], color=colour)
    ax.set_yticks(range(len(by_class)), by_class.index)
    ax.set(xlabel="mean absolute SHAP value", ylim=(len(by_class) - 0.4, -0.6))
    legend_of(figure, palette)
    return figure


def error_trace(recording: Recording, rows: pd.DataFrame, classes: Sequence[str]) -> Figure:
    """The first channel, coloured by the window whose middle is nearest."""
    shown = np.arange(0, len(recording), -(-len(recording) // _MOST_POINTS))
    seconds, (left, right) = recording.seconds_at(shown), window_cells(rows)
    palette = colours(classes)
    wrong = rows["predicted"].map(palette).where(rows["predicted"] != rows["truth"], "black")
    cell = np.minimum(np.searchsorted(right, seconds, side="right"), len(rows) - 1)
    covered = (seconds >= left[cell]) & (seconds < right[cell])
    shades = np.where(covered, wrong.to_numpy()[cell], "lightgrey")
    points = np.column_stack([seconds, recording.signal[shown, 0]])
    figure, (ax,) = new_figure(size=(9, 3.8))
    ax.add_collection(
        LineCollection(list(np.stack([points[:-1], points[1:]], axis=1)), colors=list(shades[:-1]))
    )
    ax.autoscale_view()
    if recording.labels is not None:
        starts, _ = runs(recording.labels.codes)
        for start, second in list(zip(starts, recording.seconds_at(starts), strict=True))[:40]:
            ax.axvline(second, color=GREY, linewidth=0.8)
            if isinstance(label := recording.labels[start], str):
                place = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
                ax.annotate(label, (second, 1), (2, -2), rotation=90, va="top", color=GREY, **place)
    ax.set(title=recording.name, xlabel="seconds", ylabel=recording.channels[0])
    legend_of(figure, {"correct": "black"} | {f"as {name}": c for name, c in palette.items()})
    return figure
