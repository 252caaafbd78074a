"""Figures of predicted numbers against true ones. Tables have `truth` and `predicted`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from runner.reporting.style import GREY, PALETTE, legend_of, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 20_000


def _scatter(ax: Any, x: pd.Series, y: pd.Series) -> None:
    rows, is_dense = slice(None, None, len(x) // _MOST_POINTS + 1), len(x) > 300
    style = {"s": 6 if is_dense else 18, "alpha": 0.25 if is_dense else 0.8, "linewidths": 0}
    ax.scatter(x.iloc[rows], y.iloc[rows], color=PALETTE[0], **style)


def draw_against_truth(ax: Any, table: pd.DataFrame) -> None:
    _scatter(ax, table["truth"], table["predicted"])
    ends = [min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())]
    ax.plot(ends, ends, color=GREY, linestyle="--", linewidth=1)
    ax.set(xlabel="true value", ylabel="predicted value", xlim=ends, ylim=ends)


def draw_bland_altman(ax: Any, table: pd.DataFrame, limits: Mapping[str, float]) -> None:
    """`limits` come from `limits_of_agreement`. Their confidence intervals are shaded."""
    _scatter(ax, (table["predicted"] + table["truth"]) / 2, table["predicted"] - table["truth"])
    for name in ("lower_limit", "bias", "upper_limit"):
        if np.isfinite(value := limits[name]):
            ax.axhline(value, color=PALETTE[5], linestyle="-" if name == "bias" else "--", lw=1)
            place = ax.get_yaxis_transform()
            ax.text(1.01, value, f"{value:.3g}", transform=place, va="center", color=PALETTE[5])
        if np.isfinite(low := limits.get(f"{name}_ci_low", np.nan)):
            ax.axhspan(low, limits[f"{name}_ci_high"], color=PALETTE[5], alpha=0.1, linewidth=0)
    ax.set(xlabel="mean of predicted and true value", ylabel="predicted minus true value")


def predicted_against_true(table: pd.DataFrame) -> Figure:
    figure, (ax,) = new_figure(size=(4.6, 4.4))
    draw_against_truth(ax, table)
    return figure


def bland_altman(table: pd.DataFrame, limits: Mapping[str, float]) -> Figure:
    figure, (ax,) = new_figure(size=(6.4, 4))
    draw_bland_altman(ax, table, limits)
    return figure


def error_by_range(ranges: pd.DataFrame) -> Figure:
    """From a table with the columns `true_values`, `mae` and `mean_error`."""
    figure, (ax,) = new_figure(size=(6.4, 3.2))
    places, key = np.arange(len(ranges)), {"MAE": PALETTE[0], "mean error": PALETTE[1]}
    ax.bar(places - 0.18, ranges["mae"], 0.36, color=key["MAE"])
    ax.bar(places + 0.18, ranges["mean_error"], 0.36, color=key["mean error"])
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set_xticks(places, ranges["true_values"])
    ax.set(xlabel="true value", ylabel="error")
    legend_of(figure, key)
    return figure


def value_timelines(predictions: pd.DataFrame) -> Figure:
    """A panel for each recording, with the prediction interval as a band."""
    recordings = list(predictions.groupby("recording", sort=False))
    figure, axes = new_figure(len(recordings), size=(8, 0.7 + 1.7 * len(recordings)))
    is_long = predictions["end_s"].max() > 3 * 3600
    unit, seconds = ("hours", 3600) if is_long else ("minutes", 60)
    for ax, (name, rows) in zip(axes, recordings, strict=True):
        rows = _broken_at_gaps(rows.assign(time=(rows["start_s"] + rows["end_s"]) / 2 / seconds))
        if "low" in rows:
            band = {"color": PALETTE[0], "alpha": 0.15, "linewidth": 0}
            ax.fill_between(rows["time"], rows["low"], rows["high"], **band)
        ax.plot(rows["time"], rows["truth"], color="black", linewidth=1)
        ax.plot(rows["time"], rows["predicted"], color=PALETTE[0], linewidth=1)
        ax.set_title(str(name), loc="left")
    axes[-1].set_xlabel(unit)
    has_truth = predictions["truth"].notna().any()
    legend_of(figure, {"predicted": PALETTE[0]} | ({"true": "black"} if has_truth else {}))
    return figure


def _broken_at_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """With an empty row in each gap, so that no line is drawn across it."""
    rows = rows.filter(["time", "truth", "predicted", "low", "high"]).reset_index(drop=True)
    steps = rows["time"].diff()
    gaps = rows.index[steps > 2.5 * steps.median()] - 0.5
    return rows.reindex(sorted([*rows.index, *gaps]))
