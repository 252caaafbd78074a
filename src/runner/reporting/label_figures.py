"""Figures for label sets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.evaluation.class_scores import classes_of
from runner.reporting.style import GREY, PALETTE, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS, _MOST_RECORDINGS, _LONGEST_NAME = 60, 60, 45


def label_scores(table: pd.DataFrame) -> Figure:
    """Each label's three scores with their intervals, beside what needs no skill."""
    table = table.nlargest(_MOST_LABELS, "present").sort_values("auc")
    share, rows = table["prevalence"], np.arange(len(table))
    panels = {
        "auc": ("AUC", np.full(len(table), 0.5)),
        "average_precision": ("average precision", share),
        "f1": ("F1", 2 * share / (1 + share)),  # of predicting the label everywhere
    }
    figure, axes = new_figure(1, 3, size=(9, 1.2 + 0.22 * len(table)), sharey=True)
    for ax, (name, (title, no_skill)) in zip(axes, panels.items(), strict=True):
        ax.hlines(rows, table[f"{name}_low"], table[f"{name}_high"], color=PALETTE[4])
        ax.plot(table[name], rows, "o", color=PALETTE[0], markersize=4, label="score")
        ax.plot(no_skill, rows, "|", color=GREY, markersize=8, label="without skill")
        ax.set(xlim=(-0.03, 1.03), ylim=(-0.6, len(table) - 0.4), title=title)
    axes[0].set_yticks(rows, [_shortened(name) for name in table["label"]])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def label_map(predictions: pd.DataFrame) -> Figure:
    """Each label's score: over time for one recording, and as a mean for each of several."""
    columns = [f"p_{name}" for name in classes_of(predictions)]
    columns = list(predictions[columns].max().nlargest(_MOST_LABELS).index)
    figure, (ax,) = new_figure(size=(9, 2 + 0.2 * len(columns)))
    if predictions["recording"].nunique() == 1 and len(predictions) > 1:
        start, end = (predictions[name].to_numpy() / 60 for name in ("start_s", "end_s"))
        # Each window is followed by an empty cell, which has a width only where there is a gap.
        edges = np.column_stack([start, np.minimum(end, np.append(start[1:], np.inf))]).ravel()
        scores = np.repeat(predictions[columns].to_numpy(float), 2, axis=0)[:-1]
        scores[1::2] = np.nan
        ax.set_xlabel(f"minutes in {predictions['recording'].iloc[0]}")
    else:
        means = predictions.groupby("recording", sort=False)[columns].mean().head(_MOST_RECORDINGS)
        edges, scores = np.arange(len(means) + 1.0), means.to_numpy()
        ax.set_xticks(edges[:-1] + 0.5, [_shortened(name) for name in means.index], rotation=90)
    rows = np.arange(len(columns) + 1)
    mesh = ax.pcolormesh(edges, rows, scores.T, cmap="Blues", vmin=0, vmax=1)
    ax.set_yticks(rows[:-1] + 0.5, [_shortened(name[2:]) for name in columns])
    ax.invert_yaxis()
    figure.colorbar(mesh, label="score")
    return figure


def _shortened(name: str) -> str:
    """The middle is cut, since long names often differ only in their ends."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 2]}...{name[-half:]}"
