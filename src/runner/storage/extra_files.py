"""Files that only some runs write, and whose names a user's own files may have too.

A user's file of such a name is never overwritten, moved or logged.
"""

import shutil
from pathlib import Path

from runner.storage.files import write_text

EVENTS = "events"
"""The table of detected events, which also stands beside the predictions."""
_EVENTS_FILE, _READING_FILE = f"{EVENTS}.csv", "dataset.yaml"
EXTRAS = (_EVENTS_FILE, _READING_FILE)
_HEADING = "# How this run read its files. A copy of this file can serve as a dataset config.\n"


def copy_events(folder: Path) -> None:
    """Put the run's table of events beside its predictions."""
    if not (folder / _EVENTS_FILE).exists():
        shutil.copyfile(folder / "tables" / _EVENTS_FILE, folder / _EVENTS_FILE)


def save_reading(folder: Path, config: str) -> None:
    """Store the reader's decisions."""
    if not (folder / _READING_FILE).exists():
        write_text(folder / _READING_FILE, _HEADING + config)


def extras_in(folder: Path) -> list[str]:
    """The `EXTRAS` in the folder that a run wrote."""
    events, table = (_content(own / _EVENTS_FILE) for own in (folder, folder / "tables"))
    is_own = {
        _EVENTS_FILE: bool(table) and events == table,
        _READING_FILE: _content(folder / _READING_FILE).startswith(_HEADING.strip().encode()),
    }
    return [name for name in EXTRAS if is_own[name]]


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""
