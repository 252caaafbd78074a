"""Figures of ECG markers and intervals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import MARKERS
from runner.core.leads import lead_key, named_leads
from runner.core.recording import Recording
from runner.evaluation.intervals import REFERENCE
from runner.reporting.style import GREY, PALETTE, colours, new_figure
from runner.signal.resampling import fill_missing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_FIRST = ("ii", "v1", "v5")

Trace = tuple[str, Recording, pd.DataFrame]
"""A title, a recording, and its rows of the predictions table."""


def marked_traces(traces: Sequence[Trace], seconds: float) -> Figure:
    """Up to three leads of each recording, from its first marker on."""
    from matplotlib.lines import Line2D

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


def shown_part(
    recording: Recording, rows: pd.DataFrame, seconds: float
) -> tuple[float, np.ndarray, dict[str, np.ndarray]]:
    """Its start, its samples' times, and up to three leads, each centred and of range 1."""
    if named := named_leads(recording.channels):
        recording = recording.with_channels([recording.channels[lead] for lead in named])
    marked = rows["truth_s"].dropna() if rows["truth_s"].notna().any() else rows["predicted_s"]
    start = max(0.0, min(marked.min() - 0.3, recording.duration_s - seconds)) if len(marked) else 0
    limits = [start, start + seconds]
    if recording.times is None:  # a day's times would fill the memory
        first, stop = np.ceil(np.multiply(limits, recording.rate)).astype(int)
    else:
        first, stop = np.searchsorted(recording.times, limits)
    shown = np.arange(first, min(stop, len(recording)))
    keys = [lead_key(channel) for channel in recording.channels]
    leads = sorted(range(len(keys)), key=lambda lead: keys[lead] not in _SHOWN_FIRST)[:3]
    signal = recording.signal[shown][:, leads]
    if len(signal):
        filled = fill_missing(signal)
        ranges = np.ptp(filled, axis=0)
        signal = (signal - np.median(filled, axis=0)) / np.where(ranges > 0, ranges, 1)
    names = [recording.channels[lead] for lead in leads]
    return start, recording.seconds_at(shown), dict(zip(names, signal.T, strict=True))


def _draw_trace(axis: Axes, recording: Recording, rows: pd.DataFrame, seconds: float) -> None:
    start, times, leads = shown_part(recording, rows, seconds)
    for row, values in enumerate(leads.values()):
        axis.plot(times, values - row, color="black", linewidth=0.7)
    for marker, colour in colours(MARKERS).items():
        own = rows[rows["marker"] == marker]
        predicted, truth = (
            own[column][own[column].between(start, start + seconds)]
            for column in ("predicted_s", "truth_s")
        )
        axis.vlines(predicted, 0.2 - len(leads), 1, color=colour, linewidth=0.9)
        axis.plot(truth, np.full(len(truth), 1.1), "v", color=colour, markersize=5)
    axis.set_yticks(-np.arange(len(leads)), list(leads))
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
