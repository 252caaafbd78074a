"""A few beats of one person that someone has marked, for an ECG model to adapt to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import COLUMNS, MARKERS, REFERENCE, reference_marks
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.recording import Recording
from runner.experiment.pipeline import Pipeline
from runner.models.ecg.segmenter import StripSegmenter
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.tables import cells
from runner.readers.tables.frames import frame_sheet
from runner.readers.tables.sheet import Column
from runner.readers.tables.table_files import TABLE_ENDINGS, read_sheets
from runner.storage.tables import as_written
from runner.utilities.text import some_of

_TIMES = [f"{marker}_s" for marker in MARKERS]
_LONGEST_BEAT_S = 2.0


def adapted(
    pipeline: Pipeline, dataset: Dataset, source: Any, read: Callable[[Any], Dataset]
) -> StripSegmenter:
    """The pipeline's model, suited to the person in `dataset`. `read` opens other data."""
    if not isinstance(pipeline.estimator, StripSegmenter):
        raise ConfigError(
            "adapt is for ECG models that learn, such as ecg/best. A classifier can be moved to "
            "your data with `recalibrate`."
        )
    if (table := _marks_table(source)) is not None:
        marked = _with_marks(dataset, table)
    else:
        marked = list((source if isinstance(source, Dataset) else read(source)).recordings)
    _require_one_person(dataset, marked)
    samples, _ = pipeline.samples(replace(dataset, recordings=tuple(marked)))
    return pipeline.estimator.adapted(list(samples.recordings.values()))


def _marks_table(source: object) -> pd.DataFrame | None:
    """`source` as rows of an `_intervals.csv`, or None if it is no table."""
    if isinstance(source, pd.DataFrame):
        sheets = [frame_sheet(source)]
    elif isinstance(source, str | Path) and Path(source).suffix.lower() in TABLE_ENDINGS:
        if not (path := Path(source).expanduser()).is_file():
            raise DataError(f"adapt={source} is no file.")
        sheets = read_sheets(InputFile(path), ReadOptions(), None)
    else:
        return None
    for sheet in sheets:
        found = {name: sheet.look_up(name, "adapt") for name in ("recording", "qrs_s", *_TIMES)}
        columns = {name: column for name, column in found.items() if column is not None}
        if not columns.keys().isdisjoint(_TIMES):
            return pd.DataFrame({name: _values(name, column) for name, column in columns.items()})
    raise DataError(f"adapt needs a table with some of the columns {', '.join(_TIMES)}.")


def _values(name: str, column: Column) -> np.ndarray:
    if name == "recording":
        return np.asarray([as_written(text) for text in cells.names(column).astype(str).fillna("")])
    return cells.numbers(column, ReadOptions())


def _with_marks(dataset: Dataset, table: pd.DataFrame) -> list[Recording]:
    """The recordings that the table's rows name, with those rows as their only marks."""
    recordings = {recording.name: recording for recording in dataset.recordings}
    if "recording" not in table:
        if len(recordings) > 1:
            raise DataError(
                "The input has several recordings, so adapt needs a `recording` column."
            )
        table = table.assign(recording=next(iter(recordings)))
    names = table["recording"]
    if unknown := sorted(set(names) - set(recordings)):
        raise DataError(
            f"The marks are of recording {some_of(unknown)}, but the input has "
            f"{some_of(list(recordings))}. Name one of those in a `recording` column."
        )
    return [replace(recordings[name], marks=_marks(rows)) for name, rows in table.groupby(names)]


def _marks(rows: pd.DataFrame) -> pd.DataFrame:
    times = rows.reindex(columns=_TIMES).dropna(how="all").set_axis(list(MARKERS), axis=1)
    wrong = (times < times.cummax(axis=1)).any(axis=1)
    wrong |= times.max(axis=1) - times.min(axis=1) > _LONGEST_BEAT_S
    middles = times[["qrs_onset", "qrs_offset"]].mean(axis=1)
    if "qrs_s" in rows:
        middles = middles.fillna(rows["qrs_s"])
    if (wrong := wrong | middles.isna()).any():
        raise DataError(
            f"The marks {times[wrong].iloc[0].dropna().to_dict()} are not one beat's. Give seconds "
            "from the start of the recording, in the order of the waves, with a QRS mark or qrs_s."
        )
    numbers = np.arange(len(times))  # each its own span: a blank P wave may just be unmarked
    return times.assign(beat=numbers, lead=REFERENCE, span=numbers, qrs_peak=middles)[list(COLUMNS)]


def _require_one_person(dataset: Dataset, marked: Sequence[Recording]) -> None:
    for side, recordings in (("input", dataset.recordings), ("marked data", marked)):
        if len(people := list(dict.fromkeys(r.subject for r in recordings))) > 1:
            raise DataError(
                f"adapt suits a model to one person, but the {side} is of {some_of(people)}. "
                "Predict for each in turn."
            )
    if not any(len(reference_marks(recording)) for recording in marked):
        raise DataError(
            "The data in adapt has no wave marks. Give corrected rows of an _intervals.csv, or a "
            "WFDB record with an annotation file."
        )
