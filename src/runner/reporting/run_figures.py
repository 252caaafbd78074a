"""Figures that any run can have."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.reporting.style import GREY, PALETTE, colours, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED_SUBJECTS = 45


def subject_scores(scores: pd.Series, metric: str, lines: dict[str, float]) -> Figure:
    """Each subject's score in order, with reference lines such as the pooled score."""
    ordered = scores.dropna().sort_values(kind="stable")
    figure, (ax,) = new_figure(size=(8, 3.3))
    ax.plot(
        np.arange(len(ordered)), ordered.to_numpy(), "o", markersize=5 if len(ordered) < 80 else 2
    )
    for (name, value), colour in zip(lines.items(), (PALETTE[0], GREY, PALETTE[1]), strict=False):
        ax.axhline(value, color=colour, linestyle="--", linewidth=1, label=f"{name} {value:.3g}")
    if names := subject_names(ordered.index):
        ax.set_xticks(range(len(ordered)), names, rotation=60, ha="right", fontsize=8)
    else:
        ax.set_xlabel("subjects, in order of score")
    ax.set_ylabel(metric.replace("_", " "))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def subject_names(subjects: pd.Index) -> list[str]:
    """Shortened for an axis; none if they are too many."""
    names = map(str, subjects if len(subjects) <= _MOST_NAMED_SUBJECTS else ())
    return [name if len(name) <= 14 else f"{name[:11]}..." for name in names]


def loss_curves(curves: pd.DataFrame) -> Figure:
    """A thin line per fold and network, and a panel per stage of training."""
    stages = curves["stage"].fillna("") if "stage" in curves else pd.Series("", curves.index)
    groups = list(curves.groupby(stages, sort=False))[:6]
    figure, axes = new_figure(1, len(groups), size=(max(6, 3 * len(groups)), 3))
    for ax, (stage, rows) in zip(axes, groups, strict=True):
        trainings = (rows["epoch"].diff().fillna(0) <= 0).cumsum()
        for number, (_, one) in enumerate(rows.groupby(trainings)):
            for column, label, colour in (
                ("train_loss", "training", 0),
                ("val_loss", "held out", 1),
            ):
                if column in one:
                    style = {"color": PALETTE[colour], "alpha": 0.6, "linewidth": 1}
                    ax.plot(one["epoch"], one[column], label=None if number else label, **style)
        ax.set(title=stage, xlabel="epoch", ylabel="loss")
        ax.locator_params(axis="x", integer=True)
    axes[0].legend()
    return figure


def transition_graph(transitions: pd.DataFrame, classes: list[str]) -> Figure:
    """Classes on a circle, with the chance in % of each step, averaged over the folds."""
    chances = transitions.groupby(["from", "to"])["probability"].mean()
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(classes)) / len(classes)
    places = dict(zip(classes, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    figure, (ax,) = new_figure(size=(6, 5.2))
    largest = max((p for (a, b), p in chances.items() if a != b), default=1.0)
    for index, (name, place) in enumerate(places.items()):
        colour = PALETTE[index % len(PALETTE)]
        box = {
            "boxstyle": "round,pad=0.5",
            "facecolor": "white",
            "edgecolor": colour,
            "linewidth": 2,
        }
        stay = chances.get((name, name), np.nan)
        ax.text(*place, f"{name}\nstays {100 * stay:.1f}", ha="center", va="center", bbox=box)
        for other, target in places.items():
            chance = chances.get((name, other), 0.0)
            if other == name or chance < 5e-4:
                continue
            along = (target - place) / np.linalg.norm(target - place)
            aside = 0.045 * np.array([along[1], -along[0]])
            start, stop = place + 0.27 * along + aside, target - 0.27 * along + aside
            arrow = {
                "arrowstyle": "-|>",
                "color": colour,
                "linewidth": 0.5 + 2.5 * chance / largest,
            }
            ax.annotate("", tuple(stop), tuple(start), arrowprops=arrow)
            x, y = start + 0.18 * along + 1.5 * aside
            ax.text(x, y, f"{100 * chance:.1f}", color=colour, ha="center", va="center", fontsize=8)
    ax.set(xlim=(-1.35, 1.35), ylim=(-1.2, 1.2), aspect="equal")
    ax.axis("off")
    return figure


def subgroup_scores(table: pd.DataFrame, metric: str, pooled: float) -> Figure:
    """Each group's score with its interval, against the pooled score."""
    shown = table.head(40)
    figure, (ax,) = new_figure(size=(7, 1 + 0.26 * len(shown)))
    palette = shown["by"].map(colours(shown["by"].unique())).tolist()
    ax.axvline(pooled, color=GREY, linestyle="--", linewidth=1)
    ax.hlines(range(len(shown)), shown["low"], shown["high"], palette)
    ax.scatter(shown[metric], range(len(shown)), color=palette)
    ax.set_yticks(range(len(shown)), subgroup_names(shown))
    ax.set(ylim=(len(shown) - 0.5, -0.5), xlabel=f"{metric.replace('_', ' ')}; dashed: pooled")
    return figure


def subgroup_names(table: pd.DataFrame) -> list[str]:
    return [f"{row.by}: {row.group} ({row.subjects})" for row in table.itertuples()]
