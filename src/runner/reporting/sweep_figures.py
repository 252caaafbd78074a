"""Figures that set runs side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.reporting.style import GREY, PALETTE, colours, legend_of, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def grid_plot(table: pd.DataFrame, keys: Sequence[str], metric: str) -> Figure:
    """The last key on the x axis, the one before it as lines, and any others as panels."""
    *panel_keys, line_key, x_key = [None] * (2 - len(keys)) + list(keys)
    panels = _labels(table, [key for key in panel_keys if key], named=True)
    lines = _labels(table, [line_key] if line_key else [], named=False)
    numeric = table[x_key].dtype.kind in "iuf" and table[x_key].notna().all()
    levels = list(dict.fromkeys(table[x_key].map(str)))
    x = table[x_key] if numeric else table[x_key].map(str).map(levels.index)
    count, palette = panels.nunique(), colours(lines.unique())
    columns = min(count, 3)
    rows, width = -(-count // columns), max(4.2, 0.5 * len(levels))
    figure, axes = new_figure(rows, columns, size=(1.8 + width * columns, 3.7 * rows), sharey=True)
    for ax in axes[count:]:
        ax.remove()
    for ax, panel in zip(axes, panels.unique(), strict=False):
        for number, (line, colour) in enumerate(palette.items()):
            own = table.assign(_x=x)[(panels == panel) & (lines == line)].sort_values("_x")
            low, high = (own.get(f"{metric}_ci_{end}", own[metric]) for end in ("low", "high"))
            if numeric:
                ax.plot(own["_x"], own[metric], "o-", color=colour, label=line, markersize=4)
                ax.fill_between(own["_x"], low, high, color=colour, alpha=0.08, linewidth=0)
            else:
                places = own["_x"] + 0.6 * ((number + 0.5) / len(palette) - 0.5)
                ax.vlines(places, low, high, color=colour, alpha=0.5)
                ax.plot(places, own[metric], "o", color=colour, label=line)
        if (baseline := f"baseline_majority_{metric}") in table:
            level = table.loc[panels == panel, baseline].mean()
            ax.axhline(level, color=GREY, linestyle="--", linewidth=1, zorder=0)
            place = {"xycoords": ("axes fraction", "data"), "ha": "right", "va": "bottom"}
            ax.annotate("majority baseline", (1, level), color=GREY, fontsize=8, **place)
        if not numeric:
            ax.set_xticks(range(len(levels)), levels, rotation=30, ha="right")
            ax.set_xlim(-0.5, len(levels) - 0.5)
        elif x.min() > 0 and x.max() / x.min() >= 50:
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter("{x:g}")
            ax.tick_params(axis="x", which="minor", labelbottom=False)
        elif len(levels) <= 10:
            ax.set_xticks(x.unique())
        ax.set(title=panel, xlabel=x_key)
        ax.grid(axis="y", alpha=0.3)
    for ax in axes[:count:columns]:
        ax.set_ylabel(metric.replace("_", " "))
    if line_key:
        handles = axes[0].get_lines()[: len(palette)]
        figure.legend(handles, list(palette), title=line_key, loc="outside right upper")
    return figure


def ranking_plot(ranking: pd.DataFrame, metric: str, scores: pd.DataFrame | None = None) -> Figure:
    """Means over subjects with their intervals, and each subject as a faint dot."""
    shown = ranking.head(40)
    figure, (ax,) = new_figure(size=(8.5, 1.3 + 0.3 * len(shown)))
    for place, row in enumerate(shown.to_dict("records")):
        colour = PALETTE[0] if row["tied_with_best"] else GREY
        if scores is not None and len(scores) <= 60 and scores.min().min() >= 0:
            own = scores[row["run"]]
            ax.plot(own, np.full(len(own), place), ".", color=colour, alpha=0.25)
        ax.plot([row["low"], row["high"]], [place, place], color=colour, linewidth=2)
        ax.plot(row["mean_over_subjects"], place, "o", color=colour)
    ax.set_yticks(range(len(shown)), shown["run"])
    ax.set(ylim=(len(shown) - 0.5, -0.5), title="blue: cannot be told from the best")
    ax.set_xlabel(f"{metric.replace('_', ' ')}: mean over subjects, 95% interval")
    return figure


def across_datasets_plot(
    scores: pd.DataFrame, ranking: pd.DataFrame, pairs: pd.DataFrame, metric: str
) -> Figure:
    """Each method's score on each dataset, and its combined difference from the first in rank."""
    methods, places = ranking["method"].tolist(), np.arange(len(ranking))
    figure, (left, right) = new_figure(1, 2, size=(10, 2 + 0.32 * len(methods)), sharey=True)
    palette = colours(scores.index)
    for dataset, row in scores[methods].iterrows():
        left.plot(row, places, "o-", color=palette[dataset], markersize=4, linewidth=0.6)
    names = [f"{row.method} ({row.mean_rank:.1f})" for row in ranking.itertuples()]
    left.set_yticks(places, names)
    left.set(
        xlabel=metric.replace("_", " "),
        ylabel="method (mean rank)",
        ylim=(len(methods) - 0.5, -0.5),
    )
    behind = pairs[pairs["first"] == methods[0]]
    right.axvline(0, color=GREY, linestyle="--", linewidth=1)
    right.hlines(places[1:], -behind["high"], -behind["low"], "black")
    right.plot(np.r_[0, -behind["difference"]], places, "o", color="black")
    right.set_xlabel(f"difference from {methods[0]}, 95% interval")
    legend_of(figure, palette)
    return figure


def _labels(table: pd.DataFrame, keys: Sequence[str], named: bool) -> pd.Series:
    texts = [
        ", ".join(f"{key}={row[key]}" if named else str(row[key]) for key in keys)
        for row in table.to_dict("records")
    ]
    return pd.Series(texts, index=table.index)
