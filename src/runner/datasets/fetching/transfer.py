"""Bring the files that a folder lacks into a staging folder, each checked against the list."""

import logging
import sys
import zipfile
import zlib
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from tqdm import tqdm

from runner.datasets.fetching.archives import Archive, worthwhile
from runner.datasets.fetching.client import Client, DownloadError
from runner.datasets.fetching.release import (
    CHECKSUMS,
    Listing,
    Release,
    has_checksum,
    read_listing,
    require_checksum,
)
from runner.utilities.text import some_of

log = logging.getLogger(__name__)


def stage(client: Client, release: Release, whole: Release, root: Path, staging: Path) -> list[str]:
    """The names of the files that wait in `staging`. What an earlier try left there is kept."""
    present = [path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file()]
    listing, staged = _listing(client, release, root, present, staging)
    pending = {}  # in the order of the list
    for name in filter(release.wants, listing):
        if has_checksum(staging / name, listing[name]):
            staged.append(name)
        elif not (root / name).is_file():
            pending[name] = listing[name]
    archives = worthwhile(client, release, whole, listing, pending)
    if not (archives or any(map(whole.wants, listing))):
        raise DownloadError("the list of files names none of this dataset")
    if pending or archives:
        size = _size(release, pending, archives)
        log.info("Downloading %s into %s: %s.", release.project, root, size)
    for archive in archives:
        for name in _from_archive(client, archive, release, listing, staging):
            if pending.pop(name, None) or not (root / name).is_file():
                staged.append(name)
    if unmatched := release.unmatched([*listing, *present, *staged]):
        raise DownloadError(
            f"the server's {CHECKSUMS} and its archives have no file that matches "
            f"{some_of(unmatched)}, so its copy of the dataset is incomplete; "
            "RUNNER_PHYSIONET_URL can name another mirror"
        )

    def get(name: str) -> None:
        client.get(name, staging / name, partial(require_checksum, checksum=listing[name]))

    if pending:
        with _bar("download", len(pending), unit="file") as bar:
            client.each(get, pending, bar.update)
    return [*staged, *pending]


def _listing(
    client: Client, release: Release, root: Path, present: list[str], staging: Path
) -> tuple[Listing, list[str]]:
    """A version's files never change, so the folder's own list serves, if it is complete."""
    with suppress(FileNotFoundError, ValueError):
        listing = read_listing(root / CHECKSUMS)
        if not release.unmatched([*listing, *present]):
            return listing, []
    client.get(CHECKSUMS, staging / CHECKSUMS, read_listing)
    return read_listing(staging / CHECKSUMS), [CHECKSUMS]


def _from_archive(
    client: Client, archive: Archive, release: Release, listing: Listing, staging: Path
) -> list[str]:
    try:
        with _bar(archive.name, archive.size or None, unit="B", unit_scale=True) as bar:
            path = archive.fetch(client, staging, listing.get(archive.name), bar.update)
        names = archive.unpack(path, staging, release, listing)
    except (DownloadError, zipfile.BadZipFile, zlib.error, ValueError) as error:
        (staging / archive.name).unlink(missing_ok=True)
        if not archive.covers:
            raise DownloadError(f"{archive.name}: {error}") from error
        log.info("Fetching file by file, as the archive failed (%s).", error)
        return []
    path.unlink()
    return names


def _size(release: Release, pending: Collection[str], archives: Sequence[Archive]) -> str:
    packed = {name for archive in archives if archive.size for name in archive.covers}
    sizes = [release.kilobytes(name) for name in pending if name not in packed]
    count = f"{len(pending):,} file(s)" if pending else ", ".join(own.name for own in archives)
    megabytes = sum(filter(None, sizes)) / 1e3 + sum(archive.size for archive in archives) / 1e6
    if None in sizes or not megabytes:
        return count
    return f"{count}, " + (f"about {megabytes:,.0f} MB" if megabytes >= 1 else "under 1 MB")


def _bar(label: str, total: int | None, **options: object) -> tqdm:
    interval = 0.2 if sys.stderr.isatty() else 15
    return tqdm(desc=label, total=total, file=sys.stderr, mininterval=interval, **options)
