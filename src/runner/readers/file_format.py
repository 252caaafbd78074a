"""The one interface of a file format."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.sheet import NoSignalError

TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt")


class UnreadFormatError(NoSignalError):
    """A file in a format that is recognized, but not read. In a folder it is skipped and named."""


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
    signature: bytes = b""
    """A pattern of the first bytes, which tell the format whatever the file's ending is."""
    is_original: bool = False
    """A device's own binary file, which is left out where its export lies beside it."""
    last_resort: bool = False
    """In a folder, it is read only if no file of another format holds a signal."""
    is_export: bool = False
    """It comes with many tables of other things, some of which mention heart rate."""
    is_summary: bool = False
    """Coarse means, which are left out where the same export has the readings themselves."""
    extra_channels: tuple[str, ...] = ()
    """If set, a file holds these, and is read only if one is asked for or there is no other."""
    chooses_signals: bool = False
    """Its reader obeys `columns.signals` as a table's does, and fills `Readings.absent`."""
    advice: str = ""
    """What to do instead, if the format is recognized but not read."""


def unread_format(
    name: str,
    endings: tuple[str, ...],
    advice: str,
    recognizes: Callable[[InputFile, str], bool] | None = None,
    signature: bytes = b"",
) -> FileFormat:
    """A format that is only named, with `advice` on what to do."""

    def refuse(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
        raise UnreadFormatError(f"{file} is in a format that is not read: {name}. {advice}")

    return FileFormat(
        name=name,
        endings=endings,
        read=refuse,
        recognizes=recognizes,
        signature=signature,
        advice=advice,
    )


@lru_cache(maxsize=1)  # one recognizer after another asks
def first_lines(head: str, count: int = 12) -> str:
    """The top of a file, short enough for any pattern to be tried on it."""
    return "\n".join(line[:2000] for line in head.splitlines()[:count])
