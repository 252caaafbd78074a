"""Data that is handed over in Python, and not read from files."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from runner.core.dataset import Dataset
from runner.datasets.base import Loader
from runner.datasets.table import Table, dataset_from_frame


@dataclass(frozen=True, kw_only=True)
class Frame(Table):
    """A DataFrame, read with the settings of `dataset=table`."""

    frame: Any
    path: str = "."
    labels: Any = None
    """The path of a labels table, or a DataFrame."""

    def files(self) -> list[Path] | None:
        return None

    def load(self) -> Dataset:
        settings = {field.name: getattr(self, field.name) for field in fields(Table)}
        return dataset_from_frame(self.frame, **settings)


@dataclass(frozen=True, kw_only=True)
class Loaded(Loader):
    """A Dataset that the user has made."""

    dataset: Dataset

    def load(self) -> Dataset:
        return self.dataset
