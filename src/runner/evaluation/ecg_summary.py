"""What a reader wants of a whole ECG: its usual intervals, and what was not measured."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import INTERVALS
from runner.evaluation.intervals import LONGEST_RR_S, is_doubtful


def unmeasured_stretches(beats: pd.DataFrame, durations_s: Mapping[str, float]) -> pd.DataFrame:
    """`recording, start_s, end_s` of each stretch that is too long to lie between two beats."""
    times = {name: own.to_numpy() for name, own in beats.groupby("recording")["qrs_s"]}
    rows = []
    for name, duration in durations_s.items():
        edges = np.r_[0, times.get(name, []), duration]
        long = (np.diff(edges) >= LONGEST_RR_S) | (name not in times)
        rows += [(name, edges[index], edges[index + 1]) for index in np.flatnonzero(long)]
    return pd.DataFrame(rows, columns=["recording", "start_s", "end_s"])


def recording_summary(beats: pd.DataFrame, durations_s: Mapping[str, float]) -> pd.DataFrame:
    """A row per recording, from the rows of `beat_intervals`.

    Each median is over the beats in which that interval was measured and not flagged.
    """
    names = beats["recording"]
    table = pd.DataFrame({"beats": names.value_counts()})
    table["beats_per_minute"] = 60_000 / beats["rr_ms"].groupby(names).mean()
    used = {name: beats[f"{name}_ms"].mask(is_doubtful(beats["flag"], name)) for name in INTERVALS}
    for name, lengths in used.items():
        table[f"{name}_ms"] = lengths.groupby(names).median()
    for name in ("qtc_ms", "qtc_bazett_ms"):
        table[name] = beats[name].where(used["qt"].notna()).groupby(names).median()
    for name, lengths in used.items():
        table[f"{name}_share_used"] = lengths.notna().groupby(names).mean()
    table = table.reindex(list(durations_s))
    gaps = unmeasured_stretches(beats, durations_s)
    lost = (gaps["end_s"] - gaps["start_s"]).astype(float).groupby(gaps["recording"]).sum()
    table["unmeasured_s"] = lost.reindex(table.index, fill_value=0.0)
    table["beats"] = table["beats"].fillna(0).astype(int)
    return table.rename_axis("recording").reset_index()
