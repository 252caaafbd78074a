"""Figures of ECG markers and intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from runner.core.recording import Recording
from runner.core.wave_marks import MARKERS, lead_key, named_leads
from runner.evaluation.intervals import REFERENCE
from runner.reporting.style import GREY, PALETTE, colours, new_figure
from runner.signal.resampling import fill_missing

_SHOWN_FIRST = ("ii", "v1", "v5")

Trace = tuple[str, Recording, pd.DataFrame]
"""A title, a recording, and its rows of the predictions table."""


def marked_traces(traces: Sequence[Trace], seconds: float) -> Figure:
    """Up to three leads of each recording, from its first marker on."""
    figure, axes = new_figure(len(traces), size=(10, 0.6 + 2.1 * len(traces)))
    for axis, (title, recording, rows) in zip(axes, traces, strict=True):
        _draw_trace(axis, recording, rows, seconds)
        axis.set_title(title, loc="left")
    axes[-1].set_xlabel("time (s)")
    handles = [Line2D([], [], color=c, label=m) for m, c in colours(MARKERS).items()]
    if any(rows["truth_s"].notna().any() for _, _, rows in traces):
        handles.append(Line2D([], [], color=GREY, marker="v", linestyle="", label=REFERENCE))
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    return figure


def _draw_trace(axis: Axes, recording: Recording, rows: pd.DataFrame, seconds: float) -> None:
    if named := named_leads(recording.channels):
        recording = recording.with_channels([recording.channels[lead] for lead in named])
    marked = rows["truth_s"].dropna() if rows["truth_s"].notna().any() else rows["predicted_s"]
    start = max(0.0, min(marked.min() - 0.3, recording.duration_s - seconds)) if len(marked) else 0
    times = recording.seconds_at(np.arange(len(recording)))
    shown = (times >= start) & (times <= start + seconds)
    keys = [lead_key(channel) for channel in recording.channels]
    leads = sorted(range(len(keys)), key=lambda lead: keys[lead] not in _SHOWN_FIRST)[:3]
    signal = recording.signal[shown][:, leads]
    for row, (values, filled) in enumerate(zip(signal.T, fill_missing(signal).T, strict=True)):
        if len(values):
            scaled = (values - np.median(filled)) / (np.ptp(filled) or 1)
            axis.plot(times[shown], scaled - row, color="black", linewidth=0.7)
    for marker, colour in colours(MARKERS).items():
        own = rows[rows["marker"] == marker]
        predicted, truth = (
            own[column][own[column].between(start, start + seconds)]
            for column in ("predicted_s", "truth_s")
        )
        axis.vlines(predicted, 0.2 - len(leads), 1, color=colour, linewidth=0.9)
        axis.plot(truth, np.full(len(truth), 1.1), "v", color=colour, markersize=5)
    axis.set_yticks(-np.arange(len(leads)), [recording.channels[lead] for lead in leads])
    axis.margins(x=0)


def interval_boxes(lengths: Mapping[str, pd.DataFrame]) -> Figure:
    """As in the paper, the whiskers reach the least and the greatest value."""
    figure, axes = new_figure(1, len(lengths), size=(10, 3.4))
    for axis, (interval, table) in zip(axes, lengths.items(), strict=True):
        axis.boxplot(table.to_numpy(), whis=(0, 100), medianprops={"color": PALETTE[0]})
        axis.set_xticks(1 + np.arange(table.shape[1]), table.columns, rotation=20, ha="right")
        axis.set(title=interval.upper(), ylabel="ms")
    return figure


def bland_altman(lengths: Mapping[str, pd.DataFrame]) -> Figure:
    """A row per method, with the mean difference and the limits of agreement."""
    methods = next(iter(lengths.values())).columns.drop(REFERENCE)
    size = (10, 0.4 + 2.5 * len(methods))
    figure, axes = new_figure(len(methods), len(lengths), size=size, sharex="col", sharey="col")
    panels = [(method, *item) for method in methods for item in lengths.items()]
    for axis, (method, interval, table) in zip(axes, panels, strict=True):
        difference = table[method] - table[REFERENCE]
        axis.plot((table[method] + table[REFERENCE]) / 2, difference, ".", markersize=3, alpha=0.4)
        mean, limit = difference.mean(), 1.96 * difference.std()
        for level, style in ((mean, "-"), (mean - limit, "--"), (mean + limit, "--")):
            axis.axhline(level, color=GREY, linestyle=style, linewidth=0.9)
        axis.set_title(f"{method}, {interval.upper()}: {mean:.1f} ± {limit:.1f} ms")
    for axis in axes[-len(lengths) :]:
        axis.set_xlabel("mean of method and reference (ms)")
    figure.supylabel("method minus reference (ms)", fontsize=9)
    return figure
