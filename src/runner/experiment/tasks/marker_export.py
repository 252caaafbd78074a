"""What `predict` leaves for an ECG: intervals, a plot, and WFDB annotation files."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.evaluation.ecg_summary import unmeasured_stretches
from runner.evaluation.intervals import beat_intervals
from runner.reporting import sketches
from runner.reporting.ecg_figures import marked_traces
from runner.reporting.sketch import Sketched
from runner.signal.resampling import fill_missing
from runner.storage.tables import write_table
from runner.utilities.text import safe_name, some_of

ANNOTATOR = "seg"
"""Not an extension that is read as a reference, so predictions never pass for the truth."""
_PLOTTED = 6


def ecg_remarks(predictions: pd.DataFrame, dataset: Dataset) -> list[str]:
    """The stretches that were not measured, and the beats that are flagged."""
    beats, remarks = beat_intervals(predictions), []
    gaps = unmeasured_stretches(beats, dataset.durations_s)
    if places := [
        f"{g.start_s:.0f} to {g.end_s:.0f} s of '{g.recording}'" for g in gaps.itertuples()
    ]:
        remarks.append(
            f"no beat was measured in {some_of(places)}. Look there: it may be a gap, noise, a "
            "pause, or a rhythm without distinct complexes, such as flutter."
        )
    if len(flagged := beats[beats["flag"] != ""]):
        counts = flagged["flag"].str.split().explode().value_counts()
        reasons = ", ".join(f"{flag} {count:,}" for flag, count in counts.items())
        remarks.append(
            f"{len(flagged):,} of {len(beats):,} beats are flagged ({reasons}), in "
            f"{some_of(list(flagged['recording'].unique()))}. The summary leaves them out."
        )
    return remarks


def export_ecg(predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
    """Files beside `output`, named after it."""
    table, plot, folder = (
        output.with_name(output.stem + ending)
        for ending in ("_intervals.csv", ".png", "_annotations")
    )
    beats = beat_intervals(predictions)
    decimals = {name: 1 if name.endswith("_ms") else 4 for name in beats.select_dtypes("float")}
    write_table(beats.round(decimals), table)
    traces = [
        (recording.name, recording, predictions[predictions["recording"] == recording.name])
        for recording in dataset.recordings[:_PLOTTED]
    ]
    Sketched(sketches.marked_traces, marked_traces, traces, 10.0).save(plot, dataset.simulated)
    if beats.empty:
        return [table, plot]
    folder.mkdir(exist_ok=True)
    recordings = {recording.name: recording for recording in dataset.recordings}
    for name, own in beats.groupby("recording"):
        write_annotations(recordings[name], own, folder / f"{safe_name(name)}.{ANNOTATOR}")
    return [table, plot, folder]


def write_annotations(recording: Recording, beats: pd.DataFrame, path: Path) -> None:
    """`(p)(N)t)` per beat, as in the QT database, from the rows of `beat_intervals`."""
    import wfdb

    marks = []
    for beat in beats.itertuples():
        p_peak = _peak_s(recording, beat.p_onset_s, beat.p_offset_s)
        t_peak = _peak_s(recording, np.fmax(beat.qrs_offset_s, beat.qrs_s), beat.t_offset_s)
        qrs_peak = np.fmin(np.fmax(beat.qrs_s, beat.qrs_onset_s), beat.qrs_offset_s)
        marks += [("(", beat.p_onset_s), ("p", p_peak), (")", beat.p_offset_s)]
        marks += [("(", beat.qrs_onset_s), ("N", qrs_peak), (")", beat.qrs_offset_s)]
        marks += [("t", t_peak), (")", beat.t_offset_s)]
    symbols, seconds = zip(*(mark for mark in marks if np.isfinite(mark[1])), strict=True)
    # The format needs rising times, also where a T wave runs into the next P wave.
    samples = np.maximum.accumulate(np.rint(np.array(seconds) * recording.rate).astype(int))
    with tempfile.TemporaryDirectory() as scratch:  # wfdb accepts only plain record names
        wfdb.wrann("beats", ANNOTATOR, samples, list(symbols), fs=recording.rate, write_dir=scratch)
        shutil.copyfile(Path(scratch, f"beats.{ANNOTATOR}"), path)


def _peak_s(recording: Recording, start_s: float, end_s: float) -> float:
    """Where the leads stray most from the line between a wave's ends; for half a wave, its end."""
    if not start_s < end_s:
        return float(np.fmax(start_s, end_s)) if np.isfinite(end_s) else np.nan
    first = int(np.ceil(start_s * recording.rate))
    wave = fill_missing(recording.signal[first : int(end_s * recording.rate) + 1])
    if not len(wave):
        return end_s
    straying = np.abs(wave - np.linspace(wave[0], wave[-1], len(wave))).sum(axis=1)
    return float((first + straying.argmax()) / recording.rate)
