"""Fetch an open dataset on first use, and more of it when other settings need more."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from runner.core.errors import DataError
from runner.datasets.base import Corpus
from runner.datasets.fetching import folder
from runner.datasets.fetching.release import Release

log = logging.getLogger(__name__)

BUCKET = "https://physionet-open.s3.amazonaws.com"
PHYSIONET = "https://physionet.org/files"


@dataclass(frozen=True, kw_only=True)
class OpenCorpus(Corpus):
    """A corpus on PhysioNet that anyone may download. Its `load` begins with `fetch_required`."""

    release: ClassVar[Release]
    """All the files that any settings read."""

    def unneeded(self) -> set[str]:
        """The patterns in `release.files` that these settings do not read."""
        return set()

    def lacks_files(self) -> bool:
        return bool(folder.lacking(self.root, self._needed()).files)

    def fetch_required(self) -> None:
        """Download what these settings need, unless it is there or the files are the user's.

        A mirror that has no file for one of the required patterns is refused.
        """
        _download(self.root, self._needed(), self.release)

    def fetch(self) -> None:
        """The same, but a mirror needs only the `essential` files, and gives whatever it has."""
        needed = self._needed()
        _download(self.root, replace(needed, optional=list(needed.files)), self.release)

    def download(self, everything: bool = False) -> None:
        """As `fetch_required`, but it also restores files that have gone, and checks them all."""
        release = self.release if everything else self._needed()
        if folder.is_users_own(self.root, release):
            log.info("%s already holds files, and is left as it is.", self.root)
            return
        _download(self.root, release, self.release, restore=True)
        if changed := folder.changed_files(self.root, release):
            raise DataError(
                f"{len(changed)} file(s) in {self.root} differ from the publisher's, such as "
                f"{', '.join(changed[:5])}. Delete them, and this command fetches them again."
            )

    def _needed(self) -> Release:
        return self.release.without(self.unneeded())


@dataclass(frozen=True, kw_only=True)
class ZippedCorpus(Corpus):
    """A corpus that anyone may download as one ZIP file. Its `load` begins with `download`."""

    url: ClassVar[str]
    members: ClassVar[tuple[str, ...]]
    """Patterns of the names of the files to keep. Each must match at least one."""

    def lacks_files(self) -> bool:
        return not (self.root.is_file() or (self.root.is_dir() and any(self.root.iterdir())))

    def download(self, everything: bool = False) -> None:
        """Download it all, unless the folder already holds files."""
        if not self.lacks_files():
            return
        from runner.datasets.fetching.client import Client, DownloadError
        from runner.datasets.fetching.plain_zip import unpack_into

        site, _, name = self.url.rpartition("/")
        urls = _addresses(os.environ.get("RUNNER_ARCHIVE_URL", site))
        try:
            with _staging(self.root) as staging, closing(Client(urls)) as client:
                if self.lacks_files():  # another process may have done it meanwhile
                    log.info("Downloading %s into %s.", name, self.root)
                    unpack_into(self.root, staging, client, name, self.members)
        except (DownloadError, OSError) as error:
            raise DataError(
                f"There is no data in {self.root}, and downloading it failed ({error}). Get "
                f"{self.url} and unzip it into that folder. If you have the files elsewhere, set "
                "data_dir or dataset.path."
            ) from error


def require_files(root: Path, found: object, where_to_get: str) -> None:
    """Say where to get a set, and where to put it, if nothing was `found`."""
    if not found:
        raise DataError(
            f"No data for this dataset in {root}. {where_to_get.rstrip('. ')}. Put the files in "
            "that folder, or point data_dir or dataset.path at them."
        )


def ensure_physionet(root: Path, project: str, wanted: Callable[[str], bool]) -> None:
    """Download the `wanted` files of a project such as "noneeg/1.0.0", unless `root` has files."""
    # One pattern, for the receipt to complete.
    release = Release(project, {"": 0}, also=wanted, optional=[""])
    _download(root, release, release)


def mirrors() -> list[str]:
    """Those that the user names replace the usual ones, which are then never asked."""
    return _addresses(os.environ.get("RUNNER_PHYSIONET_URL", f"{BUCKET} {PHYSIONET}"))


def _addresses(named: str) -> list[str]:
    return [url.rstrip("/") for url in named.replace(",", " ").split()]


def _download(root: Path, release: Release, whole: Release, restore: bool = False) -> None:
    if not (restore or folder.lacking(root, release).files):
        return
    from runner.datasets.fetching.client import Client, DownloadError
    from runner.datasets.fetching.transfer import stage

    urls = [f"{mirror}/{release.project}" for mirror in mirrors()]
    try:
        with _staging(root) as staging, closing(Client(urls)) as client:
            # Asked again: another process may have done it meanwhile.
            if (due := release if restore else folder.lacking(root, release)).files:
                folder.take_in(root, due, staging, stage(client, due, whole, root, staging))
    except (DownloadError, OSError) as error:
        state = (
            f"These settings need more files than {root} holds, and downloading them"
            if (root / folder.RECEIPT).exists()
            else f"There is no data in {root}, and downloading it"
        )
        raise DataError(
            f"{state} failed ({error}). The same command carries on from here. If this machine is "
            "offline, use `python -m runner download` on one that is not, or get the files from "
            f"{release.page} and put them in that folder. If you have them elsewhere, set "
            "data_dir or dataset.path."
        ) from error


@contextmanager
def _staging(root: Path) -> Iterator[Path]:
    """A folder beside `root`, for one process at a time."""
    from filelock import FileLock, Timeout

    root = root.resolve()  # beside where a link leads: that disk has the room
    root.parent.mkdir(parents=True, exist_ok=True)
    lock, staging = FileLock(root.with_name(f".{root.name}.lock")), f".{root.name}.partial"
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("Waiting for another process that is downloading into %s", root)
        lock.acquire()
    try:
        yield root.with_name(staging)
    finally:
        folder.remove_empty(root.with_name(staging))
        lock.release()
