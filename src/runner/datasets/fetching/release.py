"""Which of a project's files are wanted, and the publisher's list of them."""

import hashlib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Self

CHECKSUMS = "SHA256SUMS.txt"
Listing = dict[str, str]
"""The SHA-256 of each file, by its path in the project."""


@dataclass(frozen=True)
class Release:
    """One version of a PhysioNet project. In a pattern, `*` also matches slashes."""

    project: str
    """Such as "noneeg/1.0.0"."""
    files: Mapping[str, float] = field(default_factory=dict)
    """The patterns of the wanted files, each with the usual size of one file in kB."""
    archives: Mapping[str, str] = field(default_factory=dict)
    """The publisher's ZIP files, each with the pattern of the files that it repeats."""
    also: Callable[[str], bool] | None = None
    """Wants further files, of unknown size."""
    optional: Collection[str] = ()
    """The patterns in `files` that may match no file. Each of the others must match one."""
    essential: Collection[str] = ()
    """Further patterns that must match, for single files that a wider pattern fetches."""

    @property
    def page(self) -> str:
        return f"https://physionet.org/content/{self.project}/"

    def without(self, patterns: Collection[str]) -> Self:
        kept = {pattern: kb for pattern, kb in self.files.items() if pattern not in patterns}
        return replace(self, files=kept)

    def unmatched(self, names: Collection[str]) -> list[str]:
        """The required patterns that none of these files match."""
        required = [p for p in (*self.files, *self.essential) if p not in self.optional]
        return [p for p in required if not any(fnmatchcase(name, p) for name in names)]

    def wants(self, name: str) -> bool:
        return self.kilobytes(name) is not None or bool(self.also and self.also(name))

    def kilobytes(self, name: str) -> float | None:
        return next((kb for pattern, kb in self.files.items() if fnmatchcase(name, pattern)), None)


def read_listing(path: Path) -> Listing:
    """Raises ValueError for what is no such list, as the sign-in page of a network is not."""
    listing = {}
    for line in filter(str.strip, path.read_text("utf-8", errors="replace").splitlines()):
        checksum, _, rest = line.strip().partition(" ")
        name = path_inside(rest.strip().removeprefix("*"))
        if not (rest and re.fullmatch(r"[0-9a-fA-F]{64}", checksum)):
            raise ValueError("this is not a list of checksums")
        listing[name] = checksum.lower()
    if not listing:
        raise ValueError("the list of files is empty")
    return listing


def path_inside(name: str) -> str:
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or re.match(r"\w:", str(path)):
        raise ValueError(f"the list of files names a path outside the set: {name}")
    return str(path)


def has_checksum(path: Path, checksum: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == checksum


def require_checksum(path: Path, checksum: str | None) -> None:
    if checksum and not has_checksum(path, checksum):
        raise ValueError("its SHA256 is not the publisher's")
