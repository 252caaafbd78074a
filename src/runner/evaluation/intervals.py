"""PR, QRS and QT: per beat for a reader, and compared between methods as in the tables 2 to 7 of
Thomas et al. (2006)."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import INTERVALS, MARKERS
from runner.evaluation.markers import with_intervals

REFERENCE = "reference"
LONGEST_RR_S = 3.0


def beat_intervals(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per predicted beat, with its markers, intervals, spreads, uncertainties and flag.

    RR is the interval before the beat, or failing that the one after. `qtc_ms` is Fridericia's.
    """
    placed = predictions.dropna(subset="predicted_s").set_index(["subject", "recording", "beat"])
    table = placed.loc[~placed.index.duplicated(), ["qrs_s", "n_leads"]]
    by_marker = {marker: placed[placed["marker"] == marker] for marker in MARKERS}
    for marker, rows in by_marker.items():
        table[f"{marker}_s"] = rows["predicted_s"]
    rr = table.groupby("recording")["qrs_s"].diff().where(lambda gap: gap < LONGEST_RR_S)
    rr = rr.fillna(rr.groupby("recording").shift(-1))
    table["rr_ms"] = 1000 * rr
    for name, (start, end) in INTERVALS.items():
        table[f"{name}_ms"] = 1000 * (table[f"{end}_s"] - table[f"{start}_s"])
    table["qtc_ms"] = table["qt_ms"] / np.cbrt(rr)
    table["qtc_bazett_ms"] = table["qt_ms"] / np.sqrt(rr)
    for marker, rows in by_marker.items():
        table[f"{marker}_spread_ms"] = rows["spread_ms"]
    for marker, rows in by_marker.items():
        table[f"{marker}_uncertainty_ms"] = rows.get("uncertainty_ms", np.nan)
    flags = placed.loc[~placed.index.duplicated()].reindex(columns=["flag"])["flag"]
    table["flag"] = flags.fillna("").astype(str)
    return table.reset_index()


def is_doubtful(flags: pd.Series, interval: str) -> pd.Series:
    """Whether each beat has a flag that concerns this interval: any but those of the others."""
    others = "|".join(name for name in INTERVALS if name != interval)
    return flags.str.replace(rf"\b({others})_\w+", "", regex=True).str.strip() != ""


def shared_beats(predictions: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Per interval, its length in ms in the beats that every method measured: a column for the
    reference and one per method, indexed by subject first."""
    rows = {method: with_intervals(table) for method, table in predictions.items()}
    lengths = {}
    for interval in INTERVALS:
        own = {
            method: table[table["quantity"] == interval].set_index(
                ["subject", "recording", "qrs_onset_s"]
            )
            for method, table in rows.items()
        }
        columns = {REFERENCE: next(iter(own.values()))["truth_ms"]}
        columns |= {method: table["predicted_ms"] for method, table in own.items()}
        lengths[interval] = pd.concat(columns, axis=1, join="inner")
    return lengths


def describe(lengths: pd.DataFrame) -> pd.DataFrame:
    figures = lengths.agg(["count", "mean", "min", "max", "median", "std"]).T
    figures = figures.astype({"count": int}).rename(columns={"count": "beats", "std": "sd"})
    return figures.rename_axis("method").reset_index()


def paired_differences(lengths: pd.DataFrame) -> pd.DataFrame:
    """Each method minus the reference, and minus each earlier method, with paired t-tests.

    The paper tests beats. One person's beats are not independent, so `p_subjects`, the same test
    on each subject's mean difference, is the one to believe.
    """
    rows = []
    for earlier, later in combinations(lengths.columns, 2):
        difference = lengths[later] - lengths[earlier]
        by_subject = difference.groupby("subject").mean()
        rows.append(
            {
                "difference": f"{later} - {earlier}",
                "mean": difference.mean(),
                "sd": difference.std(),
                "min": difference.min(),
                "max": difference.max(),
                "p_beats": _p_value(difference),
                "subjects": len(by_subject),
                "subject_mean": by_subject.mean(),
                "subject_sd": by_subject.std(),
                "p_subjects": _p_value(by_subject),
            }
        )
    return pd.DataFrame(rows)


def _p_value(differences: pd.Series) -> float:
    from scipy.stats import ttest_1samp

    if not differences.std() > 1e-9:
        return np.nan
    return float(ttest_1samp(differences, 0).pvalue)
