"""Figures of class predictions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.reporting.style import GREY, colours, legend_of, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def confusion_matrices(
    matrices: Mapping[str, np.ndarray], classes: Sequence[str], per_row: int = 2
) -> Figure:
    """Titled matrices side by side, each row as shares of its true class."""
    n, columns = len(classes), min(len(matrices), per_row)
    rows, side = -(-len(matrices) // columns), min(2.2 + 0.42 * n, 12)
    figure, axes = new_figure(rows, columns, size=((side + 0.8) * columns, side * rows))
    for ax in axes[len(matrices) :]:
        ax.remove()
    for ax, (title, matrix) in zip(axes, matrices.items(), strict=False):
        shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
        ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), share in np.ndenumerate(shares if n <= 20 else np.empty((0, 0))):
            colour = "white" if share > 0.55 else "black"
            ax.text(
                column, row, f"{share:.0%}", ha="center", va="center", color=colour, in_layout=False
            )
        ax.set_xticks(range(n), classes, rotation=30, ha="right")
        ax.set_yticks(range(n), classes)
        ax.set(title=title, xlabel="predicted", ylabel="truth")
        ax.spines[:].set_visible(False)
    return figure


def class_shares(predictions: pd.DataFrame, classes: Sequence[str]) -> Figure:
    """A stacked bar of the class scores of each recording that has a class, with any flag."""
    figure, (ax,) = new_figure(size=(7, 1.4 + 0.22 * len(predictions)))
    palette, places = colours(classes), range(len(predictions))
    left = np.zeros(len(predictions))
    for name in classes:
        shares = predictions[f"p_{name}"].where(predictions["predicted"].notna(), 0).to_numpy()
        ax.barh(places, shares, left=left, color=palette[name])
        left += shares
    for place, flag in enumerate(predictions["flag"].fillna("") if "flag" in predictions else ()):
        if flag:
            ax.text(0.01, place, flag, va="center", bbox={"color": "white", "pad": 0.5})
    ax.set_yticks(places, predictions["recording"])
    ax.set(xlabel="score", xlim=(0, 1), ylim=(len(predictions) - 0.5, -0.5))
    legend_of(figure, palette)
    return figure


def coverage_curves(curves: pd.DataFrame, unflagged: Mapping[str, float] | None) -> Figure:
    """UAR against the share of recordings answered, by each measure of trust."""
    figure, (ax,) = new_figure(size=(5, 3.4))
    palette = colours(curves["kept_by"].unique())
    for name, rows in curves.groupby("kept_by", sort=False):
        style = {"color": palette[name], "markersize": 4, "label": f"by {name}"}
        ax.plot(rows["coverage"], rows["uar"], "o-", **style)
    if unflagged is not None:
        ax.plot(unflagged["coverage"], unflagged["uar"], "k*", markersize=10, label="unflagged")
    ax.set(xlabel="coverage", ylabel="UAR")
    ax.legend()
    return figure


def reliability_diagram(table: pd.DataFrame) -> Figure:
    """Accuracy against confidence, over bars of how many predictions each point stands for."""
    figure, (ax,) = new_figure(size=(4.2, 3.6))
    shares = table["samples"] / table["samples"].sum()
    ax.bar(table["lowest"], shares, 0.1, align="edge", color=GREY, alpha=0.3)
    ax.plot([0, 1], [0, 1], "--", color=GREY, linewidth=1)
    ax.plot(table["confidence"], table["accuracy"], "o-", markersize=4, clip_on=False)
    ax.set(
        xlabel="confidence",
        ylabel="accuracy (bars: share of predictions)",
        xlim=(0, 1),
        ylim=(0, 1),
    )
    return figure


def roc_curves(predictions: pd.DataFrame) -> Figure:
    """Each class against the rest; of two classes, the positive one alone."""
    from sklearn.metrics import roc_auc_score, roc_curve

    classes = [name.removeprefix("p_") for name in predictions if name.startswith("p_")]
    figure, (ax,) = new_figure(size=(4.6, 4.6))
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    key = {}
    for name, colour in colours(classes[-1:] if len(classes) == 2 else classes).items():
        is_own, is_found = (predictions[column] == name for column in ("truth", "predicted"))
        if is_own.nunique() == 2:
            ax.plot(*roc_curve(is_own, predictions[f"p_{name}"])[:2], color=colour)
            ax.plot(is_found[~is_own].mean(), is_found[is_own].mean(), "o", color=colour)
            key[f"{name}, AUC {roc_auc_score(is_own, predictions[f'p_{name}']):.2f}"] = colour
    ax.set(xlabel="1 - specificity", ylabel="sensitivity", aspect="equal")
    if key:
        legend_of(figure, key)
    return figure
