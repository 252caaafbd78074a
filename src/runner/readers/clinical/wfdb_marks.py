"""Wave boundaries from WFDB annotation files, as LUDB and the QT database write them.

A wave is its peak (`p`, a beat label, `t` or `u`) between `(` and `)`. The result has the form
described in `runner.cardiology.wave_marks`.
"""

import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import REFERENCE
from runner.core.errors import DataError
from runner.core.leads import lead_key
from runner.readers.annotations import Annotation
from runner.readers.clinical.marked_waves import WAVE_COLUMNS, has_boundaries, marks_table
from runner.readers.input_file import InputFile

SHARED_ANNOTATORS = ("q1c", "q2c", "wave", "atr")
"""Extensions of files that mark all leads at once, in order of preference."""

_KINDS = dict.fromkeys("NLRBAaJSVrFejnE/fQ?", "N") | {symbol: symbol for symbol in "()ptu"}
# Either bracket may be missing, and a peak on the rim of its wave may be written outside both.
_WAVE = re.compile(r"\(\)[pNtu](?!\))|[pNtu]\(\)|\(?[pNtu]\)?")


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
    frame_rate = cache(partial(_frame_rate, record, rate))
    waves = {lead: _read_waves(record, extension, frame_rate) for lead, extension in files.items()}
    waves = {lead: table for lead, table in waves.items() if has_boundaries(table)}
    for extension in [annotator] if annotator else SHARED_ANNOTATORS:
        if not waves and Path(f"{record}.{extension}").is_file():
            table = _read_waves(record, extension, frame_rate)
            waves = {REFERENCE: table} if has_boundaries(table) else {}
    return marks_table(waves, selected_beats=REFERENCE in waves) if waves else None


def parse_waves(symbols: Sequence[str], times_s: np.ndarray) -> pd.DataFrame:
    """A row per wave: `kind` (p, N, t or u), `onset`, `peak` and `offset`."""
    known = [i for i, symbol in enumerate(symbols) if symbol in _KINDS]
    rows = []
    for wave in _WAVE.finditer("".join(_KINDS[symbols[i]] for i in known)):
        at = dict(zip(wave[0], times_s[known[wave.start() : wave.end()]], strict=True))
        kind = wave[0].strip("()")
        rows.append((kind, at.get("(", np.nan), at[kind], at.get(")", np.nan)))
    return pd.DataFrame(rows, columns=WAVE_COLUMNS)


def _lead_files(record: Path, channels: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for channel in channels:
        for name in filter(str.isalnum, (channel, channel.lower(), lead_key(channel))):
            for extension in (name, f"atr_{name}"):
                # A channel called ECG is often stored in a signal file with that extension.
                if extension.lower() != "ecg" and Path(f"{record}.{extension}").is_file():
                    found.setdefault(channel, extension)
    return found


def _frame_rate(record: Path, otherwise: float) -> float:
    import wfdb

    try:
        return float(wfdb.rdheader(str(record.absolute())).fs or otherwise)
    except (ValueError, IndexError, KeyError, TypeError, OSError):  # marks may lie on their own
        return otherwise


def read_rhythms(record: Path, frame_rate: float) -> list[Annotation]:
    """The changes of rhythm in a record's `.atr` file, such as `(AFIB`, without the bracket."""
    path = Path(f"{record}.atr")
    if not path.is_file() or b"\xfc(" not in InputFile(path).read():  # how such a note begins
        return []
    found = _read_annotations(record, "atr")
    return [
        Annotation(sample / (found.fs or frame_rate), 0, note[1:].strip("\0 "))
        for sample, note in zip(found.sample, found.aux_note, strict=False)
        if note.startswith("(")
    ]


def _read_waves(record: Path, extension: str, frame_rate: Callable[[], float]) -> pd.DataFrame:
    annotation = _read_annotations(record, extension)
    return parse_waves(annotation.symbol, annotation.sample / (annotation.fs or frame_rate()))


def _read_annotations(record: Path, extension: str) -> Any:
    import wfdb

    try:
        # Away from the header, which wfdb would parse again for each lead, at five times the cost.
        with tempfile.TemporaryDirectory() as alone:
            shutil.copyfile(f"{record}.{extension}", Path(alone, "marks.atr"))
            return wfdb.rdann(str(Path(alone, "marks")), "atr")
    except (ValueError, IndexError, OSError) as error:
        raise DataError(
            f"'{record}.{extension}' cannot be read as a WFDB annotation file ({error}). "
            "Replace it, or move it away from the record."
        ) from error
