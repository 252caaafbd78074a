"""Wave boundaries from WFDB annotation files, as LUDB and the QT database write them.

A wave is its peak (`p`, a beat label, `t` or `u`) between `(` and `)`. The result has the form
described in `runner.core.wave_marks`.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.wave_marks import COLUMNS, MARKERS, REFERENCE, lead_key

SHARED_ANNOTATORS = ("q1c", "q2c", "wave", "atr")
"""Extensions of files that mark all leads at once, in order of preference."""

_KINDS = dict.fromkeys("NLRBAaJSVrFejnE/fQ?", "N") | {symbol: symbol for symbol in "()ptu"}
# Either bracket may be missing, and a peak on the rim of its wave may be written outside both.
_WAVE = re.compile(r"\(\)[pNtu](?!\))|[pNtu]\(\)|\(?[pNtu]\)?")
_SAME_BEAT_S = 0.12
_LONGEST_PR_S = 0.6
_LONGEST_QT_S = 0.9
_LONGEST_RR_S = 3.0
_SKIPPED_BEAT = 1.75
"""An RR interval of this many short ones is taken to hide an unmarked beat."""


def read_wave_marks(
    record_path: Path, channels: Sequence[str], rate: float, annotator: str | None = None
) -> pd.DataFrame | None:
    """The marks beside a record (its header, or that path without `.hea`); None if there are none.

    With a file per lead (`.ii` or `.atr_ii`), the reference is the median over the leads, where at
    least half of them mark it. `annotator` names the extension of one file to read instead.
    `attrs["left_out"]` counts the marks that have no place in the reference.
    """
    record = record_path.with_suffix("") if record_path.suffix == ".hea" else record_path
    files = {} if annotator else _lead_files(record, channels)
    waves = {lead: _read_waves(record, extension, rate) for lead, extension in files.items()}
    waves = {lead: table for lead, table in waves.items() if _has_boundaries(table)}
    for extension in [annotator] if annotator else SHARED_ANNOTATORS:
        if not waves and Path(f"{record}.{extension}").is_file():
            table = _read_waves(record, extension, rate)
            waves = {REFERENCE: table} if _has_boundaries(table) else {}
    return _marks_table(waves) if waves else None


def parse_waves(symbols: Sequence[str], times_s: np.ndarray) -> pd.DataFrame:
    """A row per wave: `kind` (p, N, t or u), `onset`, `peak` and `offset`."""
    known = [i for i, symbol in enumerate(symbols) if symbol in _KINDS]
    rows = []
    for wave in _WAVE.finditer("".join(_KINDS[symbols[i]] for i in known)):
        at = dict(zip(wave[0], times_s[known[wave.start() : wave.end()]], strict=True))
        kind = wave[0].strip("()")
        rows.append((kind, at.get("(", np.nan), at[kind], at.get(")", np.nan)))
    return pd.DataFrame(rows, columns=["kind", "onset", "peak", "offset"])


def _lead_files(record: Path, channels: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for channel in channels:
        for name in filter(str.isalnum, (channel, channel.lower(), lead_key(channel))):
            for extension in (name, f"atr_{name}"):
                # A channel called ECG is often stored in a signal file with that extension.
                if extension.lower() != "ecg" and Path(f"{record}.{extension}").is_file():
                    found.setdefault(channel, extension)
    return found


def _read_waves(record: Path, extension: str, rate: float) -> pd.DataFrame:
    import wfdb

    try:
        annotation = wfdb.rdann(str(record.absolute()), extension)
    except (ValueError, IndexError, OSError) as error:
        raise DataError(
            f"'{record}.{extension}' cannot be read as a WFDB annotation file ({error}). "
            "Replace it, or move it away from the record."
        ) from error
    return parse_waves(annotation.symbol, annotation.sample / (annotation.fs or rate))


def _has_boundaries(waves: pd.DataFrame) -> bool:
    """False for a file of beat labels alone, as `.atr` files mostly are."""
    return bool(waves.loc[waves["kind"] == "N", ["onset", "offset"]].notna().any(axis=None))


def _marks_table(waves: dict[str, pd.DataFrame]) -> pd.DataFrame:
    peaks = np.sort(np.concatenate([w["peak"][w["kind"] == "N"] for w in waves.values()]))
    groups = np.split(peaks, np.flatnonzero(np.diff(peaks) > _SAME_BEAT_S) + 1)
    beats = np.array([np.median(group) for group in groups])
    times = np.stack([_by_beat(table, beats) for table in waves.values()])
    agreed = 2 * np.isfinite(times).sum(axis=0) >= len(waves)
    kept = agreed[:, 0]
    reference = np.full(agreed.shape, np.nan)
    reference[agreed] = np.nanmedian(times[:, agreed], axis=0)
    shared = {"beat": np.arange(kept.sum()), "span": _spans(beats[kept], REFERENCE in waves)}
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
            times[np.abs(beats - peak).argmin(), [0, 3, 4]] = peak, onset, offset
        elif kind == "p" and following < len(beats) and beats[following] - peak < _LONGEST_PR_S:
            times[following, 1:3] = onset, offset  # of several P waves, the last is conducted
        elif kind == "t" and following and peak - beats[following - 1] < _LONGEST_QT_S:
            times[following - 1, 5] = offset
    return times


def _spans(beats: np.ndarray, selected_beats: bool) -> np.ndarray:
    """Files for all leads at once mark selected beats, so there a long RR interval is a gap."""
    gaps = np.diff(beats)
    longest = _LONGEST_RR_S
    if selected_beats and len(gaps):
        longest = min(longest, _SKIPPED_BEAT * float(np.quantile(gaps, 0.2)))
    return np.concatenate([[0], np.cumsum(gaps > longest)])[: len(beats)]
