"""Simulated ECGs, and their scoring, for the tests of the segmenters."""

from dataclasses import replace

import numpy as np
import pandas as pd
import wfdb

from runner.cardiology.wave_marks import MARKERS, reference_marks
from runner.datasets.simulated_ecg import SimulatedEcg
from runner.evaluation.markers import marker_scores, pair_markers
from runner.signal.windowing import WholeRecordings


def simulate(morphology="normal", **settings):
    """A person who is in no training set."""
    settings = {"n_subjects": 1, "morphologies": (morphology,), "seed": 1} | settings
    return SimulatedEcg(**settings).load().recordings[0]


def samples_of(recordings):
    return WholeRecordings().cut(list(recordings))[0]


def with_leads(recording, leads):
    columns = [recording.channels.index(lead) for lead in leads]
    return replace(recording, signal=recording.signal[:, columns], channels=tuple(leads))


def training_samples(n_subjects=12, leads=("I", "II", "V2", "V5")):
    recordings = SimulatedEcg(n_subjects=n_subjects).load().recordings
    return samples_of(with_leads(recording, leads) for recording in recordings)


def excerpt(recording, start_s, end_s):
    first = round(start_s * recording.rate)
    marks = recording.marks.copy()
    marks[["qrs_peak", *MARKERS]] -= first / recording.rate
    signal = recording.signal[first : round(end_s * recording.rate)]
    inside = marks["qrs_peak"].between(0, len(signal) / recording.rate)
    return replace(recording, signal=signal, marks=marks[inside])


def scores(model, *recordings):
    tables = [
        pair_markers(reference_marks(r), model.segment(r.blind())).assign(
            subject=r.subject, recording=r.name
        )
        for r in recordings
    ]
    return marker_scores(pd.concat(tables).query("scored"))


def write_record(folder, recording, extensions):
    """A WFDB record, with its reference marks in one annotation file per extension."""
    count = len(recording.channels)
    wfdb.wrsamp(
        recording.name,
        recording.rate,
        ["mV"] * count,
        list(recording.channels),
        d_signal=np.rint(1000 * recording.signal).astype(int),
        fmt=["16"] * count,
        adc_gain=[500.0 + 100 * lead for lead in range(count)],
        baseline=[0] * count,
        write_dir=str(folder),
    )
    marks = []
    for b in recording.marks.itertuples():
        marks += zip("(p)", (b.p_onset, (b.p_onset + b.p_offset) / 2, b.p_offset), strict=True)
        marks += zip("(N)", (b.qrs_onset, b.qrs_peak, b.qrs_offset), strict=True)
        marks += zip("t)", (b.t_offset - 0.08, b.t_offset), strict=True)
    symbols, seconds = zip(*(mark for mark in marks if np.isfinite(mark[1])), strict=True)
    for extension in extensions:
        write_marks(
            folder, recording.name, extension, symbols, np.multiply(seconds, recording.rate)
        )


def write_marks(folder, name, extension, symbols, samples):
    wfdb.wrann(name, "new", np.rint(samples).astype(int), list(symbols), write_dir=str(folder))
    (folder / f"{name}.new").replace(folder / f"{name}.{extension}")
