"""How well predicted totals agree with those of the reference."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from runner.evaluation.agreement import agreement_scores, agreement_tallies, limits_of_agreement
from runner.evaluation.bootstrap import bootstrap_interval
from runner.evaluation.totals.nights import INCOMPLETE

_REFERENCE = "reference_"
_RATES = ("_per_hour", "_pct", "_latency_min")
"""The endings of the totals that do not grow with the measured time."""
_BASELINE_GROUPS = 20


class Total(NamedTuple):
    """One kind of total, such as the minutes of walking per day."""

    per: str
    name: str
    class_name: str = ""


def compared_totals(tables: Mapping[str, pd.DataFrame]) -> dict[Total, pd.DataFrame]:
    """From the tables of each unit, a table for each total with `subject`, `truth`, `predicted`.

    Its column `scale` is what the total would grow with even if nothing were known of the signal.
    """
    compared = {}
    for per, table in tables.items():
        columns = {name: table[name].to_numpy() for name in table}
        minutes = columns.get("measured_min")
        if minutes is None:
            minutes = columns["time_in_bed_min"] - columns["not_measured_min"]
        names = [name for name in columns if _REFERENCE + name in columns]
        classes = columns.get("class", np.full(len(table), ""))
        for name in (name for name in names if name != "bouts_per_hour"):
            values = {"subject": columns["subject"], "predicted": columns[name]}
            values["truth"] = columns[_REFERENCE + name]
            values["scale"] = np.ones(len(table)) if name.endswith(_RATES) else minutes
            # A night without sleep has no onset on one side, and so nothing to compare.
            is_defined = np.isfinite(values["truth"] + values["predicted"]) & (minutes > 0)
            if name == "sleep_efficiency_pct":  # a gap lowers it on both sides, which then agree
                is_defined &= ~table["flag"].fillna("").str.contains(INCOMPLETE).to_numpy(bool)
            for class_name in dict.fromkeys(classes[is_defined]):
                rows = is_defined & (classes == class_name)
                pairs = pd.DataFrame({column: own[rows] for column, own in values.items()})
                compared[Total(per, name, str(class_name))] = pairs
    return compared


def agreement_table(compared: Mapping[Total, pd.DataFrame], with_intervals: bool) -> pd.DataFrame:
    """A row for each total. The intervals resample the subjects, which takes a moment each."""
    rows = []
    for total, pairs in compared.items():
        scores, limits = agreement_scores(pairs), limits_of_agreement(pairs)
        row = {"per": total.per, "total": total.name, "class": total.class_name, "n": len(pairs)}
        numbers = {"reference_mean": pairs["truth"].mean(), "mae": scores["mae"]}
        if with_intervals:
            ends = bootstrap_interval(agreement_tallies(pairs, "mae"))
            numbers |= dict(zip(("mae_ci_low", "mae_ci_high"), ends, strict=True))
        numbers |= {"baseline_mae": _baseline_error(pairs), **limits}
        numbers |= {name: scores[name] for name in ("concordance", "r_between", "r_within")}
        rows.append(row | numbers)
    return pd.DataFrame(rows)


def _baseline_error(pairs: pd.DataFrame) -> float:
    """The MAE of the other subjects' median, taken per measured minute where the total grows.

    Long recordings have large totals on both sides, which makes any model correlate well.
    """
    groups = pd.factorize(pairs["subject"])[0] % _BASELINE_GROUPS
    if not groups.any():
        return np.nan
    truth, scale = pairs["truth"].to_numpy(float), pairs["scale"].to_numpy(float)
    medians = np.array([np.median((truth / scale)[groups != own]) for own in np.unique(groups)])
    return float(np.abs(medians[groups] * scale - truth).mean())
