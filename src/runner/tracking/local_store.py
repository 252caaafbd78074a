"""What is read or mended in a SQLite store directly, because MLflow cannot, or is slow to start."""

import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

ARTIFACTS = "mlartifacts"
_LOCATION = re.compile(rf"(file:.*/{ARTIFACTS})(/.*)?")
_CONTENT_COLUMNS = (
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "storage_location"),
    ("model_versions", "source"),
)


def holds_run(file: Path, run_id: object) -> bool:
    """False if the run was deleted, or if that cannot be told."""
    query = "SELECT 1 FROM runs WHERE run_uuid = ? AND lifecycle_stage = 'active'"
    with suppress(sqlite3.Error), closing(_connect(file, "ro")) as database:
        return database.execute(query, [run_id]).fetchone() is not None
    return False


def location_now(location: str, file: Path) -> str:
    """Where artifacts are, if they have been moved or copied along with the store's file."""
    if found := _LOCATION.fullmatch(location):
        beside = _root(file) + (found[2] or "")
        if _path(beside).exists():
            return beside
    return location


def follow_move(file: Path) -> None:
    """MLflow stores absolute paths. Point those of the folder beside the file to its new place.

    Artifacts that were left behind, or that the user keeps elsewhere, keep their paths.
    """
    root, left = _root(file), set()
    # A store that is read-only stays as it is, and one that is damaged is MLflow's to report.
    with suppress(sqlite3.Error), closing(_connect(file, "rw")) as database, database:
        for table, column in _CONTENT_COLUMNS:
            for row, old in _elsewhere(database, table, column, root):
                if (new := location_now(old[0], file)) != old[0]:
                    database.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", [new, row])
                    left.add(old[1])
        experiments = _elsewhere(database, "experiments", "artifact_location", root)
        # The default experiment's place is set when the store is made, and so tells where that was.
        left |= {old[1] for _, old in experiments if old[2] == "/0" and not _path(old[1]).exists()}
        for row, old in experiments:
            if old[1] in left:
                change = "UPDATE experiments SET artifact_location = ? WHERE rowid = ?"
                database.execute(change, [root + (old[2] or ""), row])


def _elsewhere(
    database: sqlite3.Connection, table: str, column: str, root: str
) -> list[tuple[int, re.Match[str]]]:
    """Rows whose location lies in another folder of artifacts, with that folder and the rest."""
    rows = database.execute(f"SELECT rowid, {column} FROM {table} WHERE {column} LIKE 'file:%'")
    found = [(row, _LOCATION.fullmatch(location)) for row, location in rows]
    return [(row, old) for row, old in found if old and old[1] != root]


def _connect(file: Path, mode: str) -> sqlite3.Connection:
    return sqlite3.connect(f"{file.absolute().as_uri()}?mode={mode}", timeout=30, uri=True)


def _root(file: Path) -> str:
    return (file.absolute().parent / ARTIFACTS).as_uri()


def _path(location: str) -> Path:
    return Path(url2pathname(urlsplit(location).path))
