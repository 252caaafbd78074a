"""Gather the waves that a file marks into beats, as described in `runner.cardiology.wave_marks`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import COLUMNS, MARKERS, REFERENCE

WAVE_COLUMNS = ["kind", "onset", "peak", "offset"]
"""Of a table with a row per wave. Its kind is p, N (a QRS complex), t or u."""
_SAME_BEAT_S = 0.12
_LONGEST_PR_S = 0.6
_LONGEST_QT_S = 0.9
_LONGEST_RR_S = 3.0
_LONGEST_WAVE_S = 0.3
"""Of a P wave or a QRS complex."""
_SKIPPED_BEAT = 1.75
"""An RR interval of this many short ones is taken to hide an unmarked beat."""


def has_boundaries(waves: pd.DataFrame) -> bool:
    """False for a file of beat labels alone, as `.atr` files mostly are."""
    return bool(waves.loc[waves["kind"] == "N", ["onset", "offset"]].notna().any(axis=None))


def marks_table(waves: dict[str, pd.DataFrame], selected_beats: bool) -> pd.DataFrame:
    """From each lead's waves. The reference is their median, where half of the leads mark it.

    `attrs["left_out"]` counts the marks that have no place in the reference.
    """
    peaks = np.sort(np.concatenate([w["peak"][w["kind"] == "N"] for w in waves.values()]))
    groups = np.split(peaks, np.flatnonzero(np.diff(peaks) > _SAME_BEAT_S) + 1)
    beats = np.array([np.median(group) for group in groups])
    times = np.stack([_by_beat(table, beats) for table in waves.values()])
    agreed = 2 * np.isfinite(times).sum(axis=0) >= len(waves)
    kept = agreed[:, 0]
    reference = np.full(agreed.shape, np.nan)
    reference[agreed] = np.nanmedian(times[:, agreed], axis=0)
    shared = {"beat": np.arange(kept.sum()), "span": _spans(beats[kept], selected_beats)}
    marks = pd.concat(
        [
            pd.DataFrame(rows[kept], columns=["qrs_peak", *MARKERS]).assign(lead=lead, **shared)
            for lead, rows in (
                {REFERENCE: reference} | dict(zip(waves, times, strict=True))
            ).items()
        ],
        ignore_index=True,
    )[list(COLUMNS)]
    written = sum(
        w["onset"][w["kind"].isin(["p", "N"])].count() + w["offset"][w["kind"] != "u"].count()
        for w in waves.values()
    )
    used = (np.isfinite(times) & agreed)[:, kept, 1:].sum()
    marks.attrs["left_out"] = int(written - used)
    return marks


def _by_beat(waves: pd.DataFrame, beats: np.ndarray) -> np.ndarray:
    """One lead's QRS peak and markers, as (beats, 6)."""
    times = np.full((len(beats), 1 + len(MARKERS)), np.nan)
    for kind, onset, peak, offset in waves.itertuples(index=False):
        following = int(np.searchsorted(beats, peak))
        if kind == "N":
            before = max(following - 1, 0)
            nearest = before + np.abs(beats[before : following + 1] - peak).argmin()
            times[nearest, [0, 3, 4]] = peak, onset, offset
        elif kind == "p" and following < len(beats) and beats[following] - peak < _LONGEST_PR_S:
            times[following, 1:3] = onset, offset  # of several P waves, the last is conducted
        elif kind == "t" and following and peak - beats[following - 1] < _LONGEST_QT_S:
            times[following - 1, 5] = offset
    return times


def _spans(beats: np.ndarray, selected_beats: bool) -> np.ndarray:
    """Where only selected beats are marked, a long RR interval is a gap."""
    gaps = np.diff(beats)
    longest = _LONGEST_RR_S
    if selected_beats and len(gaps):
        longest = min(longest, _SKIPPED_BEAT * float(np.quantile(gaps, 0.2)))
    return np.concatenate([[0], np.cumsum(gaps > longest)])[: len(beats)]


def marks_of_boundaries(by_lead: Mapping[str, list[tuple[float, str]]]) -> pd.DataFrame | None:
    """From each lead's times and markers, in any order. Marks for all leads overrule the rest."""
    waves = {lead: _paired(boundaries) for lead, boundaries in by_lead.items()}
    waves = {lead: table for lead, table in waves.items() if has_boundaries(table)}
    if not waves:
        return None
    used = {REFERENCE: waves[REFERENCE]} if REFERENCE in waves else waves
    marks = marks_table(used, selected_beats=True)
    if marks[["p_onset", "p_offset"]].isna().all(axis=None):
        marks["span"] = marks["beat"]  # a reader of QT alone says nothing about P waves
    return marks


def _paired(boundaries: list[tuple[float, str]]) -> pd.DataFrame:
    """A row per wave. An offset closes the onset just before it, or stands alone."""
    waves: list[tuple[str, float, float]] = []
    # At one time, p_offset sorts before qrs_onset, as it must.
    for seconds, marker in sorted(set(boundaries)):
        name, end = marker.split("_")
        kind = "N" if name == "qrs" else name
        if end == "onset":
            waves.append((kind, seconds, np.nan))
        elif waves and waves[-1][0] == kind and seconds - waves[-1][1] < _LONGEST_WAVE_S:
            waves[-1] = (kind, waves[-1][1], seconds)
        else:
            waves.append((kind, np.nan, seconds))
    table = pd.DataFrame(waves, columns=["kind", "onset", "offset"])
    return table.assign(peak=table[["onset", "offset"]].mean(axis=1))[WAVE_COLUMNS]
