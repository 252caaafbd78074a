"""A corpus that its publisher offers as one ZIP file, with no list of checksums."""

import shutil
import sys
import zipfile
import zlib
from collections.abc import Collection
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from tqdm import tqdm

from runner.datasets.fetching.client import Client
from runner.datasets.fetching.release import path_inside


def unpack_into(
    root: Path, staging: Path, client: Client, name: str, patterns: Collection[str]
) -> None:
    """Fill the empty folder `root` with the archive's files whose names match a pattern.

    They arrive in one step, so that an interrupted download never passes for a subset.
    """
    archive, unpacked = staging / name, staging / "unpacked"

    def unpack(path: Path) -> None:
        shutil.rmtree(unpacked, ignore_errors=True)
        try:
            _extract(path, unpacked, patterns)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise ValueError(f"it is not a whole ZIP file: {error}") from error

    interval = 0.2 if sys.stderr.isatty() else 15
    try:
        with tqdm(desc=name, unit="B", unit_scale=True, mininterval=interval) as bar:
            client.get(name, archive, unpack, on_bytes=bar.update)
        root.resolve().mkdir(exist_ok=True)
        shutil.move(unpacked, root / Path(name).stem.partition("+")[0])
    finally:
        archive.unlink(missing_ok=True)
        shutil.rmtree(unpacked, ignore_errors=True)


def _extract(path: Path, folder: Path, patterns: Collection[str]) -> None:
    with zipfile.ZipFile(path) as archive:
        for pattern in patterns:
            members = [m for m in archive.namelist() if fnmatchcase(PurePosixPath(m).name, pattern)]
            if not members:
                raise ValueError(f"it has no file that matches {pattern}")
            for member in members:
                target = folder / path_inside(member)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)  # which checks the member's CRC
