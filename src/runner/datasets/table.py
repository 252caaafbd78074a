"""A user's own table of signals, or a folder of such tables."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pandas as pd

from runner.core.dataset import Dataset
from runner.datasets.own.familiar_folders import for_all_files
from runner.datasets.own.loader import OwnData
from runner.datasets.own.matching import UNNAMED
from runner.readers.options import from_settings
from runner.readers.readings import Evidence, Notes
from runner.readers.tables.familiar_tables import read_table_signals
from runner.readers.tables.frames import frame_sheet
from runner.readers.tables.label_table import label_table


@dataclass(frozen=True, kw_only=True)
class Table(OwnData):
    """Your own table of signals, or a folder of such tables."""

    name: ClassVar[str] = "table"
    tables_only: ClassVar[bool] = True


def dataset_from_frame(frame: pd.DataFrame, **settings: Any) -> Dataset:
    """A DataFrame read as `Table` reads a file. `labels` may be a DataFrame too."""
    labels = settings.pop("labels") if isinstance(settings.get("labels"), pd.DataFrame) else None
    loader, notes = from_settings(Table, {"path": ".", **settings}, "dataset"), Notes()
    parts = read_table_signals(frame_sheet(frame), loader, notes)
    readings = [
        replace(part, subject_by=Evidence.COLUMN)
        if part.subject
        else replace(part, subject=UNNAMED)
        for part in parts
    ]
    loader, table = for_all_files(readings, loader), None
    if labels is not None:
        table = label_table(
            replace(frame_sheet(labels), name="The labels DataFrame"), loader, notes
        )
    return loader.dataset(readings, notes, table)
