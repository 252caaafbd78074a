"""Figures of the heart-sound systems."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.reporting.style import GREY, PALETTE, colours, new_figure
from runner.signal.heart_sound import RATE, clean_sound

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_S = 6.0


def segmentation(recordings: Sequence[Recording], sounds: pd.DataFrame) -> Figure:
    """A few seconds of each recording, with the marked sounds above and those found below."""
    figure, axes = new_figure(len(recordings), size=(9, 0.7 + 1.6 * len(recordings)))
    for ax, recording in zip(axes, recordings, strict=True):
        own = sounds[sounds["recording"] == recording.name]
        first = own["truth_s"].min()
        start = 0.0 if pd.isna(first) else max(0.0, first - 0.3)
        sound = clean_sound(recording)[round(start * RATE) :][: round(_SHOWN_S * RATE)]
        scaled = sound / (np.abs(sound).max(initial=0) or 1)
        ax.plot(start + np.arange(len(sound)) / RATE, scaled, color=GREY, linewidth=0.5)
        for name, colour in colours(["s1", "s2"]).items():
            rows = own[own["marker"] == name]
            ax.plot(rows["truth_s"], np.full(len(rows), 1.2), "v", color=colour, label=name.upper())
            ax.plot(rows["predicted_s"], np.full(len(rows), -1.2), "^", color=colour)
        ax.set(xlim=(start, start + _SHOWN_S), ylim=(-1.4, 1.4), title=recording.name)
        ax.set_yticks([-1.2, 1.2], ["found", "marked"])
    axes[-1].set_xlabel("seconds")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def filter_responses(filters: pd.DataFrame) -> Figure:
    """Per band: gain and taps, at the start and as each fold learned them."""
    bands = filters.groupby("band", sort=False)
    figure, axes = new_figure(2, len(bands), size=(10, 4.6), sharex="row", sharey="row")
    frequencies = np.fft.rfftfreq(1024, 1 / RATE)
    for (band, rows), gain_ax, taps_ax in zip(bands, *axes.reshape(2, -1), strict=True):
        folds = [fold for _, fold in rows.groupby("fold")]
        curves = [(fold["learned"], "learned, per fold", PALETTE[0], "-") for fold in folds]
        for taps, label, colour, dash in [*curves, (folds[0]["initial"], "initial", "black", "--")]:
            style = {"color": colour, "linestyle": dash, "linewidth": 0.9, "label": label}
            gain_ax.plot(
                frequencies, 20 * np.log10(np.abs(np.fft.rfft(taps, 1024)) + 1e-6), **style
            )
            taps_ax.plot(taps.to_numpy(), **style)
        gain_ax.set(title=f"started as {band}", xlabel="Hz", ylim=(-60, None))
        taps_ax.set_xlabel("tap")
    axes[0].set_ylabel("gain (dB)")
    axes[len(bands)].set_ylabel("weight")
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles[-2:], labels[-2:], loc="outside upper right", ncols=2)
    return figure


def recall_by_epoch(recalls: pd.DataFrame, classes: Sequence[str]) -> Figure:
    figure, (ax,) = new_figure()
    shared = recalls.groupby("fold")["epoch"].max().min()
    for name, colour in colours(classes).items():
        rows = recalls[recalls["class"].astype(str) == name]
        for _, fold in rows.groupby("fold"):
            ax.plot(fold["epoch"], fold["recall"], color=colour, alpha=0.2, linewidth=0.8)
        ax.plot(
            rows.groupby("epoch")["recall"].mean().loc[:shared],
            "o-",
            color=colour,
            label=name,
            markersize=3,
        )
    ax.set(xlabel="epoch", ylabel="recall", ylim=(-0.02, 1.02))
    ax.locator_params(axis="x", integer=True)
    figure.legend(loc="outside right upper")
    return figure


def reconstructions(
    pairs: Mapping[float, tuple[np.ndarray, np.ndarray]], hop_s: float, centres_hz: np.ndarray
) -> Figure:
    figure, axes = new_figure(
        2, len(pairs), size=(1.5 + 2.2 * len(pairs), 4.6), sharex=True, sharey=True
    )
    for (threshold, pair), column in zip(pairs.items(), axes.reshape(2, -1).T, strict=True):
        for ax, values, title in zip(column, pair, ("input", "reconstructed"), strict=True):
            seconds = (np.arange(len(values)) + 1) * hop_s
            mesh = ax.pcolormesh(seconds, centres_hz, values.T, vmin=-1, vmax=1, cmap="magma")
            ax.set_title(f"{title}, {threshold:g} dB")
    figure.supxlabel("seconds")
    figure.supylabel("Hz")
    figure.colorbar(mesh, ax=axes, ticks=[-1, 1]).set_ticklabels(["threshold", "0 dB"])
    return figure


def corpus_means(means: pd.DataFrame) -> Figure:
    """`means` has a row per corpus and feature."""
    wide = means.pivot(index="feature", columns="corpus", values="mean")
    figure, axes = new_figure(1 + (wide.shape[1] > 1), size=(9, 4.4), sharex=True)
    for corpus, colour in colours(wide.columns).items():
        axes[0].plot(wide[corpus], ".", markersize=1.5, color=colour, label=corpus)
    if len(axes) > 1:
        axes[1].plot(wide.max(axis=1) - wide.min(axis=1), color=GREY, linewidth=0.4)
        axes[1].set_ylabel("gap between corpora")
    for threshold, first in means.groupby("threshold_db")["feature"].min().items():
        axes[0].text(first, 1, f" {threshold:g} dB", transform=axes[0].get_xaxis_transform())
        for ax in axes:
            ax.axvline(first, color="black", linewidth=0.6)
    axes[0].set_ylabel("mean")
    axes[-1].set_xlabel("feature")
    figure.legend(loc="outside upper right", ncols=3, markerscale=6)
    return figure
