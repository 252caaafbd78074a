"""The one interface of a file format."""

from collections.abc import Callable
from dataclasses import dataclass

from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings


@dataclass(frozen=True, kw_only=True)
class FileFormat:
    name: str
    """As messages and the manual call it."""
    endings: tuple[str, ...]
    """In lower case, with the dot."""
    read: Callable[[InputFile, ReadOptions, Notes], list[Readings]]
    """Raises `NoSignalError` if the file holds no signal, and `DataError` if it is damaged."""
    recognizes: Callable[[InputFile, str], bool] | None = None
    """Given the file and the text of its first lines. None if the ending is enough."""
