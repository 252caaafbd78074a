"""Checksums of the files in a stored folder, which tell a damaged file from a whole one."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from runner.core.errors import DataError

_TEXT_SUFFIXES = (".csv", ".html", ".json", ".txt", ".yaml", "")


def checksum(path: Path) -> str:
    """SHA-256. That of a text file leaves out carriage returns, which git may add or remove."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block.replace(b"\r", b"") if path.suffix in _TEXT_SUFFIXES else block)
    return digest.hexdigest()


def checksums_of(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """By relative path, for those of the named files that exist, and those in named folders."""
    paths = (path for name in names for path in (folder / name, *sorted(folder.glob(f"{name}/*"))))
    return {
        path.relative_to(folder).as_posix(): checksum(path)
        for path in paths
        if path.is_file() and not path.name.startswith(".")
    }


def damaged_files(folder: Path, checksums: Mapping[str, str]) -> list[str]:
    """Those of the files that are missing, or are no longer as they were written."""
    return [
        name
        for name, expected in checksums.items()
        if not (folder / name).is_file() or checksum(folder / name) != expected
    ]


def is_damaged(folder: Path, name: str, checksums: Mapping[str, str]) -> bool:
    """For a text file that exists. Without checksums, only a cut within a line can be seen."""
    if checksums:  # a file that is not among them was added by the user
        return name in checksums and checksum(folder / name) != checksums[name]
    if name.endswith(".json"):  # which does not parse if it is cut anywhere
        return False
    with (folder / name).open("rb") as file:
        file.seek(max(file.seek(0, 2) - 1, 0))
        return file.read() != b"\n"


def damage_error(kind: str, folder: Path, name: str) -> DataError:
    return DataError(
        f"The {kind} in {folder} is damaged: {name} was cut short or changed after it was "
        "written. Run its command again to repair it, or restore the file from a copy."
    )
