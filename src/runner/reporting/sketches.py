"""The figures of every run and prediction. Each takes the arguments of its Matplotlib twin."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import MARKERS
from runner.reporting.ecg_figures import Trace, shown_part
from runner.reporting.run_figures import subgroup_names, subject_names
from runner.reporting.sketch import Panel, Sketch, extent, key_height, padded
from runner.reporting.style import GREY, PALETTE, colours
from runner.reporting.timeline import band_spans, timeline_layout

_MOST_NUMBERED_CLASSES = 20
_BLUES = np.array([[247, 251, 255], [198, 219, 239], [107, 174, 214], [33, 113, 181], [8, 48, 107]])


def confusion_matrix(matrices: Mapping[str, np.ndarray], classes: Sequence[str]) -> Sketch:
    (matrix,), n = matrices.values(), len(classes)
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    cell = max(min(70, 840 // n), 18) if n > 3 else 80
    wide, high = extent(classes, 30 if cell > 40 else 90)
    left = max(extent(classes)[0] + 40, wide - cell / 2 + 5)
    sketch = Sketch(left + n * cell + 15, n * cell + high + 40)
    cells = (-0.5, n - 0.5)
    panel = Panel(sketch, left, 10, left + n * cell, 10 + n * cell, cells, cells[::-1])
    for (row, column), share in np.ndenumerate(shares):
        x, y = left + cell * column, 10 + cell * row
        blue = tuple(int(np.interp(4 * share, range(5), part)) for part in _BLUES.T)
        sketch.box(x, y, x + cell, y + cell, blue)
        if n <= _MOST_NUMBERED_CLASSES:
            ink = "white" if share > 0.55 else "black"
            sketch.text(x + cell / 2, y + cell / 2, f"{share:.0%}", colour=ink)
    panel.x_axis("predicted", classes, 30 if cell > 40 else 90)
    panel.y_axis("truth", classes)
    return sketch


def reliability_diagram(table: pd.DataFrame) -> Sketch:
    panel = Panel(sketch := Sketch(460, 390), 60, 15, 440, 345, (0, 1), (0, 1))
    for lowest, share in zip(
        table["lowest"], table["samples"] / table["samples"].sum(), strict=True
    ):
        sketch.box(panel.x(lowest), panel.y(share), panel.x(lowest + 0.1), panel.bottom, "#DCDDE0")
    sketch.dashes(panel.x([0, 1]), panel.y([0, 1]), GREY)
    x, y = panel.x(table["confidence"]), panel.y(table["accuracy"])
    sketch.line(x, y, PALETTE[0], 2)
    sketch.dots(x, y, PALETTE[0])
    panel.x_axis("confidence")
    panel.y_axis("accuracy (bars: share of predictions)")
    return sketch


def subject_scores(scores: pd.Series, metric: str, lines: dict[str, float]) -> Sketch:
    ordered = scores.dropna().sort_values(kind="stable")
    names, n = subject_names(ordered.index), len(ordered)
    labels = [f"{name} {value:.3g}" for name, value in lines.items()]
    sketch = Sketch(770 + extent(labels)[0], 320 + extent(names, 60)[1])
    limits = (-1 - n / 100, n * 1.01), padded([*ordered, *lines.values()])
    panel = Panel(sketch, 85, 15, 715, 290, *limits)
    inks = (PALETTE[0], GREY, PALETTE[1])
    for row, (label, value, ink) in enumerate(zip(labels, lines.values(), inks, strict=False)):
        sketch.dashes((panel.left, panel.right), panel.y([value, value]), ink)
        sketch.dashes((728, 754), [25 + 20 * row] * 2, ink)
        sketch.text(760, 25 + 20 * row, label, (0, 0.5))
    sketch.dots(panel.x(np.arange(n)), panel.y(ordered), PALETTE[0], 4 if n < 80 else 2)
    panel.x_axis("" if names else "subjects, in order of score", names, 60)
    panel.y_axis(metric.replace("_", " "))
    return sketch


def subgroup_scores(table: pd.DataFrame, metric: str, pooled: float) -> Sketch:
    shown = table.head(40)
    names, palette = subgroup_names(shown), colours(shown["by"].unique())
    left, bottom = extent(names)[0] + 20, 20 + 28 * len(shown)
    across = padded(np.r_[shown[[metric, "low", "high"]].to_numpy(float).ravel(), pooled])
    sketch = Sketch(left + 600, bottom + 45)
    panel = Panel(sketch, left, 10, left + 575, bottom, across, (len(shown) - 0.5, -0.5))
    sketch.dashes(panel.x([pooled, pooled]), (panel.top, bottom), GREY)
    for place, row in enumerate(shown.to_dict("records")):
        sketch.line(panel.x([row["low"], row["high"]]), panel.y(place), palette[row["by"]], 2)
        sketch.dots(panel.x([row[metric]]), panel.y(place), palette[row["by"]], 5)
    panel.x_axis(f"{metric.replace('_', ' ')}; dashed: pooled")
    panel.y_axis(names=names)
    return sketch


def prediction_timelines(predictions: pd.DataFrame, classes: Sequence[str]) -> Sketch:
    bands, palette, unit, unit_s = timeline_layout(predictions, classes)
    groups = list(predictions.groupby("recording", sort=False))
    top, left = key_height(palette, 880), extent(bands.values())[0] + 20
    height = 55 + 32 * len(bands)
    sketch = Sketch(880, top + height * len(groups) + 15)
    sketch.key(palette)
    for number, (name, rows) in enumerate(groups):
        spans = band_spans(rows, [rows[column] for column in bands])
        edges = np.concatenate([own[0].ravel() for own in spans]) / unit_s
        y, up = top + height * number + 22, (len(bands) - 0.5, -0.5)
        panel = Panel(sketch, left, y, 860, y + 32 * len(bands), padded(edges), up)
        for band, (seconds, labels) in enumerate(spans):
            above, below = panel.y([band - 0.4, band + 0.4])
            for (start, end), label in zip(panel.x(seconds / unit_s).tolist(), labels, strict=True):
                sketch.box(start, above, end, below, palette[label])
        sketch.text(left, y - 3, name, (0, 1))
        panel.x_axis(unit if number == len(groups) - 1 else "")
        panel.y_axis(names=list(bands.values()))
    return sketch


def marked_traces(traces: Sequence[Trace], seconds: float) -> Sketch:
    palette = colours(MARKERS)
    has_truth = any(rows["truth_s"].notna().any() for _, _, rows in traces)
    key = palette | ({"dots: reference": "white"} if has_truth else {})
    parts = [shown_part(recording, rows, seconds) for _, recording, rows in traces]
    top, left = key_height(key, 1100), extent(n for *_, leads in parts for n in leads)[0] + 20
    sketch = Sketch(1100, top + 235 * len(traces) + 15)
    sketch.key(key)
    for number, ((title, _, rows), (start, times, leads)) in enumerate(
        zip(traces, parts, strict=True)
    ):
        y, end = top + 235 * number + 22, times[-1] if len(times) > 1 else start + seconds
        panel = Panel(sketch, left, y, 1080, y + 183, (start, end), (len(leads) - 0.1, -1.25))
        for marker, own in rows.groupby("marker"):
            predicted, truth = (
                own[c][own[c].between(start, end)] for c in ("predicted_s", "truth_s")
            )
            for x in panel.x(predicted):
                sketch.line(x, panel.y([-1, len(leads) - 0.2]), palette[marker], 1.5)
            sketch.dots(panel.x(truth), panel.y(-1.1), palette[marker], 3)
        for row, values in enumerate(leads.values()):
            sketch.line(panel.x(times), panel.y(row - values))
        sketch.text(left, y - 3, title, (0, 1))
        panel.x_axis("time (s)" if number == len(traces) - 1 else "")
        panel.y_axis(names=list(leads))
    return sketch
