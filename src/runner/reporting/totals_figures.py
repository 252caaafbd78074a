"""Hypnograms, and predicted totals against those of the reference."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.evaluation.agreement import limits_of_agreement
from runner.evaluation.totals.nights import Night
from runner.evaluation.totals.sleep_stages import Stage
from runner.evaluation.totals.timeline import PREDICTED, REFERENCE, ROUNDING_S
from runner.reporting.style import PALETTE, new_figure
from runner.reporting.value_figures import draw_against_truth, draw_bland_altman

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {REFERENCE: "#333333", PREDICTED: PALETTE[0]}


def hypnograms(nights: Sequence[Night], classes: Sequence[str], stages: Sequence[Stage]) -> Figure:
    """Each night's predicted stages, below those of the reference if there is one."""
    order = sorted(range(len(classes)), key=lambda number: (stages[number], classes[number]))
    heights = np.append(np.argsort(order), np.nan)
    panels = [(night, side) for night in nights for side in _COLOURS if side in night.classes]
    size = (8, 0.5 + len(panels) * (0.55 + 0.17 * len(classes)))
    figure, axes = new_figure(len(panels), size=size, sharex=True)
    for ax, (night, side) in zip(axes, panels, strict=True):
        ends = (np.column_stack([night.start_s, night.end_s]) - night.start_s[0]) / 3600
        levels = np.repeat(heights[night.classes[side]], 2)
        # A missing value breaks the line where time was not measured.
        gaps = 2 * (np.flatnonzero(night.start_s[1:] - night.end_s[:-1] > ROUNDING_S) + 1)
        hours, levels = (np.insert(own, gaps, np.nan) for own in (ends.ravel(), levels))
        ax.plot(hours, levels, color=_COLOURS[side], linewidth=1)
        ax.set_yticks(range(len(order)), [classes[number] for number in order])
        ax.set_ylim(len(order) - 0.6, -0.4)
        ax.set_title(f"{_title(night)}: {side}", loc="left")
    axes[-1].set_xlabel("hours from the start of the night")
    return figure


def _title(night: Night) -> str:
    if night.recording.start is None:
        return night.recording.name
    start = night.recording.clock_at(night.start_s[:1])[0]
    return f"{night.recording.name}, from {start:%Y-%m-%d %H:%M}"


def agreement_plots(compared: Mapping[str, pd.DataFrame]) -> Figure:
    """For each title, the prediction against the reference, and a Bland-Altman plot beside it."""
    figure, axes = new_figure(len(compared), 2, size=(8, 2.5 * len(compared)), width_ratios=(2, 3))
    for (left, right), (title, pairs) in zip(axes.reshape(-1, 2), compared.items(), strict=True):
        draw_against_truth(left, pairs)
        draw_bland_altman(right, pairs, limits_of_agreement(pairs))
        left.set(xlabel="reference", ylabel="predicted")
        left.set_title(title, loc="left")
        right.set(xlabel="mean of predicted and reference", ylabel="predicted minus reference")
    return figure
