"""A user's own files of any supported format: one file or folder per subject, or a single file."""

from dataclasses import dataclass
from typing import ClassVar

from runner.datasets.own.loader import OwnData


@dataclass(frozen=True, kw_only=True)
class Folder(OwnData):
    """Your own files, in any supported format: a file or a folder per subject, or a single file."""

    name: ClassVar[str] = "folder"
    tables_only: ClassVar[bool] = False
