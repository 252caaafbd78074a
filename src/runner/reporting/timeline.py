"""Classes over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.evaluation.segment_errors import sequence_numbers
from runner.reporting.style import colours, legend_of, new_figure
from runner.utilities.arrays import runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BANDS = {"truth": "truth", "undecoded": "before decoding", "predicted": "predicted"}


def prediction_timelines(predictions: pd.DataFrame, classes: Sequence[str]) -> Figure:
    """The truth and the predictions of each recording as coloured bands."""
    groups = list(predictions.groupby("recording", sort=False))
    bands, palette, unit, unit_s = timeline_layout(predictions, classes)
    height = 0.75 + 0.3 * len(bands)
    figure, axes = new_figure(len(groups), size=(8, 0.6 + height * len(groups)))
    for ax, (name, rows) in zip(axes, groups, strict=True):
        draw_bands(ax, rows, {label: rows[c] for c, label in bands.items()}, palette, unit_s)
        ax.set_title(str(name), loc="left")
    axes[-1].set_xlabel(unit)
    legend_of(figure, palette)
    return figure


def timeline_layout(
    predictions: pd.DataFrame, classes: Sequence[str]
) -> tuple[dict[str, str], dict[str, str], str, int]:
    """The bands' names by column, the classes' colours, and the unit of time with its seconds."""
    bands = {
        c: name for c, name in _BANDS.items() if c in predictions and predictions[c].notna().any()
    }
    palette = colours(dict.fromkeys([*classes, *predictions["truth"].dropna().unique()]))
    unit = ("hours", 3600) if predictions["end_s"].max() > 3 * 3600 else ("minutes", 60)
    return bands, palette, *unit


def draw_bands(
    ax: Axes,
    rows: pd.DataFrame,
    bands: dict[str, pd.Series],
    palette: dict[str, str],
    unit_s: float,
) -> None:
    """A band per series of labels over the windows in `rows`. Gaps stay white."""
    for height, (seconds, labels) in enumerate(band_spans(rows, list(bands.values()))):
        spans = np.column_stack([seconds[:, 0], seconds[:, 1] - seconds[:, 0]]) / unit_s
        fills = [palette[label] for label in labels]
        ax.broken_barh(spans.tolist(), (height - 0.4, 0.8), facecolors=fills)
    ax.set_yticks(range(len(bands)), list(bands))
    ax.set_ylim(len(bands) - 0.5, -0.5)
    ax.spines["left"].set_visible(False)


def band_spans(rows: pd.DataFrame, bands: list[pd.Series]) -> list[tuple[np.ndarray, list[str]]]:
    """Per band, its runs of one label: their starts and ends in seconds, and their labels."""
    (left, right), sequences, spans = window_cells(rows), sequence_numbers(rows), []
    for labels in bands:
        codes, names = pd.factorize(labels)
        starts, stops = runs(sequences * (len(names) + 1) + codes + 1)
        starts, stops = starts[codes[starts] >= 0], stops[codes[starts] >= 0]
        spans.append(
            (np.column_stack([left[starts], right[stops - 1]]), list(names[codes[starts]]))
        )
    return spans


def window_cells(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The stretch of time that each window stands for: around its middle, one step wide."""
    start, end = rows["start_s"].to_numpy(), rows["end_s"].to_numpy()
    step = np.median(np.diff(start)) if len(rows) > 1 else np.inf
    half = np.minimum(end - start, abs(step)) / 2
    return (start + end) / 2 - half, (start + end) / 2 + half
