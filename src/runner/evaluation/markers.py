"""Predicted ECG markers beside the reference, and the scores that follow. Errors are predicted
minus reference, in ms."""

from functools import partial

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import INTERVALS, MARKERS, annotated_spans
from runner.evaluation.bootstrap import Tallies
from runner.evaluation.matching import match_events

TOLERANCE_S = 0.15
QUANTITIES = (*MARKERS, *INTERVALS)
_OVERALL = ("mean_absolute_error_ms", "sensitivity", "precision", "gross_error_share")
_SUMS = ("found", "missed", "false", "gross", "error", "absolute", "square", "record_sd", "records")


def pair_markers(reference: pd.DataFrame, beats: pd.DataFrame) -> pd.DataFrame:
    """One recording's markers, a row each: found, missed or false.

    `beats` is a segmenter's table. A marker that matches none is `scored` only inside a span,
    or if its own beat has that mark.
    """
    beats = beats.reset_index(drop=True)
    own_number, reference_number = _beat_numbers(reference["qrs_peak"], beats["qrs_s"])
    spans = annotated_spans(reference)
    parts = []
    for marker in MARKERS:
        truth, predicted = reference[marker].to_numpy(float), beats[marker].to_numpy(float)
        hits, partners = match_events(truth, predicted, TOLERANCE_S)
        matched = np.full(len(beats), np.nan)
        matched[partners] = truth[hits]
        opened = np.searchsorted(spans[:, 0], predicted, side="right")
        inside = predicted <= np.concatenate([[-np.inf], spans[:, 1]])[opened]
        missed = np.setdiff1d(np.flatnonzero(np.isfinite(truth)), hits)
        placed = {
            "beat": own_number,
            "marker": marker,
            "truth_s": matched,
            "predicted_s": predicted,
            "spread_ms": beats[f"{marker}_spread_ms"],
            "n_leads": beats["n_leads"],
            "qrs_s": beats["qrs_s"],
            "scored": inside | np.isfinite(matched) | np.isin(own_number, reference_number[missed]),
            "uncertainty_ms": beats.get(f"{marker}_uncertainty_ms", np.nan),
            "flag": beats.get("flag", ""),
        }
        lost = {"beat": reference_number[missed], "truth_s": truth[missed]}
        parts.append(pd.DataFrame(placed)[np.isfinite(predicted)])
        parts.append(pd.DataFrame(lost).assign(marker=marker, n_leads=0, scored=True, flag=""))
    return pd.concat(parts).sort_values("beat", kind="stable").reset_index(drop=True)


def _beat_numbers(reference_s: pd.Series, detected_s: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Numbers in time order for the detected beats, and for the reference's; a pair shares one."""
    hits, partners = match_events(reference_s.to_numpy(), detected_s.to_numpy(), TOLERANCE_S)
    times = reference_s.to_numpy(float, copy=True)
    times[hits] = detected_s.to_numpy()[partners]
    every = np.union1d(times, detected_s)
    return np.searchsorted(every, detected_s), np.searchsorted(every, times)


def with_intervals(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per marker and per interval: `subject, recording, beat, quantity, truth_ms,
    predicted_ms`. An interval needs both of its markers found; `qrs_onset_s`, the reference's,
    identifies its beat across runs."""
    keys = ["subject", "recording", "beat"]
    markers = predictions[keys].assign(
        quantity=predictions["marker"],
        truth_ms=1000 * predictions["truth_s"].astype(float),
        predicted_ms=1000 * predictions["predicted_s"].astype(float),
    )
    found = markers.dropna(subset=["truth_ms", "predicted_ms"]).set_index(keys)
    at = {name: found[found["quantity"] == name].drop(columns="quantity") for name in MARKERS}
    parts = [markers]
    for name, (start, end) in INTERVALS.items():
        lengths = (at[end] - at[start]).assign(qrs_onset_s=at["qrs_onset"]["truth_ms"] / 1000)
        parts.append(lengths.dropna().assign(quantity=name).reset_index())
    return pd.concat(parts, ignore_index=True)


def marker_scores(predictions: pd.DataFrame) -> dict[str, float]:
    totals = _subject_sums(predictions)[1].sum(axis=0, keepdims=True)
    return {name: float(values[0]) for name, values in _metrics(totals).items()}


def marker_tallies(predictions: pd.DataFrame, metric: str) -> Tallies:
    subjects, sums = _subject_sums(predictions)
    if metric not in _metrics(sums):
        raise KeyError(metric)
    return Tallies(subjects, sums, partial(_metric, metric))


def _subject_sums(predictions: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """(subjects, quantities, sums)"""
    rows = with_intervals(predictions)
    error = rows["predicted_ms"] - rows["truth_ms"]
    keys = [rows["subject"], rows["quantity"], rows["recording"]]
    terms = {
        "found": error.notna(),
        "missed": rows["predicted_ms"].isna(),
        "false": rows["truth_ms"].isna(),
        "gross": rows["truth_ms"].isna()
        & rows.duplicated(["recording", "beat", "quantity"], keep=False),
        "error": error,
        "absolute": error.abs(),
        "square": error**2,
    }
    record_sd = error.groupby(keys).std()
    by_record = pd.DataFrame(terms).groupby(keys).sum()
    by_record = by_record.assign(record_sd=record_sd, records=record_sd.notna())
    subjects = sorted(rows["subject"].unique())
    cells = pd.MultiIndex.from_product([subjects, QUANTITIES])
    sums = by_record.groupby(level=[0, 1]).sum().reindex(cells, fill_value=0)[list(_SUMS)]
    return subjects, sums.to_numpy(float).reshape(len(subjects), len(QUANTITIES), len(_SUMS))


def _metric(name: str, totals: np.ndarray) -> np.ndarray:
    return _metrics(totals)[name]


def _metrics(totals: np.ndarray) -> dict[str, np.ndarray]:
    """Over all markers; per marker as `p_onset_*`; and per interval as `qt_*`."""
    overall = _figures(totals[:, : len(MARKERS)].sum(axis=1))
    metrics = {name: overall[name] for name in _OVERALL}
    for index, quantity in enumerate(QUANTITIES):
        for name, values in _figures(totals[:, index]).items():
            if quantity in MARKERS or name.endswith("_ms"):
                metrics[f"{quantity}_{name}"] = values
    return metrics


def _figures(sums: np.ndarray) -> dict[str, np.ndarray]:
    found, missed, false, gross, error, absolute, square, record_sd, records = sums.T
    with np.errstate(invalid="ignore", divide="ignore"):
        scatter = np.maximum(square - error**2 / found, 0)
        return {
            "sensitivity": found / (found + missed),
            "precision": found / (found + false),
            "gross_error_share": gross / (found + gross),
            "mean_error_ms": error / found,
            "sd_ms": np.sqrt(scatter / np.where(found > 1, found - 1, np.nan)),
            "record_sd_ms": record_sd / records,
            "mean_absolute_error_ms": absolute / found,
        }
