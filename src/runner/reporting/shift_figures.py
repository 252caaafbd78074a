"""The distribution of each channel in a model's training data and in another cohort."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from runner.evaluation.channel_shift import PERCENTILES, Distribution
from runner.reporting.style import GREY, PALETTE, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHANNELS = 24


def channel_ranges(training: Mapping[str, Distribution], new: Mapping[str, Distribution]) -> Figure:
    """The median, the middle 50% and the middle 95%, in standard deviations of training."""
    names = [name for name in new if name in training][:_MOST_CHANNELS]
    figure, (axes,) = new_figure(size=(7, 1.2 + 0.4 * len(names)))
    cohorts = (("training data", training, GREY, -0.16), ("this cohort", new, PALETTE[0], 0.16))
    for label, distributions, colour, offset in cohorts:
        low, lower, median, upper, high = np.transpose(
            [
                (np.interp([2.5, 25, 50, 75, 97.5], PERCENTILES, own["percentiles"]) - then["mean"])
                / (then["sd"] or 1)
                for own, then in ((distributions[name], training[name]) for name in names)
            ]
        )
        rows = np.arange(len(names)) + offset
        axes.hlines(rows, low, high, colour, linewidth=1)
        axes.hlines(rows, lower, upper, colour, linewidth=6, label=label)
        axes.plot(median, rows, "|", color="black", markersize=8)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_xlabel("standard deviations from the training mean")
    figure.legend(loc="outside upper center", ncols=2)
    return figure
