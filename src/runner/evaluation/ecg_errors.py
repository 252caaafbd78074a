"""Where an ECG model goes wrong: by heart rate, by QT, and whether its flags tell.

Here a marker is compared with its own beat's reference however far off it is, so that a gross error
counts in full.
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import INTERVALS, MARKERS
from runner.evaluation.intervals import is_doubtful
from runner.evaluation.markers import marker_scores

LARGE_ERROR_MS = 50.0
_RATES = (60, 80, 100, 130)
_QTS_MS = (400, 450, 500, 550)
_BY_RATE = (
    "mean_absolute_error_ms",
    "gross_error_share",
    "p_onset_sensitivity",
    "qt_mean_error_ms",
)


def interval_errors(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per beat and interval that both sides have: `truth_ms`, `error_ms` and `flagged`."""
    keys = ["subject", "recording", "beat"]
    times = predictions.groupby([*keys, "marker"])[["truth_s", "predicted_s"]].first().astype(float)
    truth, found = (1000 * times[side].unstack().reindex(columns=MARKERS) for side in times)
    flags = predictions.reindex(columns=[*keys, "flag"]).fillna({"flag": ""}).astype({"flag": str})
    flags = flags.groupby(keys)["flag"].max()
    parts = []
    for name, (start, end) in INTERVALS.items():
        length = truth[end] - truth[start]
        columns = {"truth_ms": length, "error_ms": found[end] - found[start] - length}
        own = pd.DataFrame(columns).assign(interval=name, flagged=is_doubtful(flags, name))
        parts.append(own.dropna().reset_index())
    return pd.concat(parts, ignore_index=True)


def errors_by_qt(predictions: pd.DataFrame) -> pd.DataFrame:
    qt = interval_errors(predictions).query("interval == 'qt'")
    table = qt.groupby(_bands(qt["truth_ms"], _QTS_MS).rename("reference_qt_ms")).agg(
        subjects=("subject", "nunique"),
        beats=("beat", "size"),
        qt_mean_error_ms=("error_ms", "mean"),
        qt_sd_ms=("error_ms", "std"),
        flagged_share=("flagged", "mean"),
    )
    return table.reset_index()


def errors_by_rate(predictions: pd.DataFrame) -> pd.DataFrame:
    """Recordings are grouped by the median rate of their detected beats."""
    beats = predictions.dropna(subset="qrs_s").drop_duplicates(["recording", "beat"])
    rates = 60 / beats.groupby("recording")["qrs_s"].diff().groupby(beats["recording"]).median()
    bands = _bands(predictions["recording"].map(rates).astype(float), _RATES)
    rows = [
        {"beats_per_minute": band, "subjects": own["subject"].nunique()}
        | {name: score for name, score in marker_scores(own).items() if name in _BY_RATE}
        for band, own in predictions.groupby(bands)
    ]
    return pd.DataFrame(rows)


def flag_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """Per interval, the share flagged of the beats with a large error, and of the rest."""
    rows = []
    for name, own in interval_errors(predictions).groupby("interval"):
        large = own["error_ms"].abs() > LARGE_ERROR_MS
        shares = {"flagged_of_those": large, "flagged_of_the_rest": ~large}
        rows.append(
            {"interval": name, "beats": len(own), "large_errors": large.sum()}
            | {column: own["flagged"][chosen].mean() for column, chosen in shares.items()}
        )
    return pd.DataFrame(rows)


def _bands(values: pd.Series, edges: tuple[int, ...]) -> pd.Series:
    inner = [f"{low} to {high}" for low, high in pairwise(edges)]
    names = [f"under {edges[0]}", *inner, f"{edges[-1]} or more"]
    return pd.cut(values, [-np.inf, *edges, np.inf], labels=names, right=False)
