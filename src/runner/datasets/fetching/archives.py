"""The publisher's ZIP files, which spare thousands of requests.

They are only a shortcut: what an archive fails to give is fetched file by file.
"""

import hashlib
import shutil
import zipfile
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import filter as matching
from functools import partial
from pathlib import Path

from runner.datasets.fetching.client import Client, DownloadError, Progress
from runner.datasets.fetching.release import Listing, Release, path_inside, require_checksum

_PIECE_BYTES = 2**21
_REQUEST_KB = 20  # what a request costs in time, as a size


@dataclass(frozen=True)
class Archive:
    name: str
    covers: frozenset[str]
    """The pending files that it should hold. If none, the mirror has them only in this form."""
    size: int
    in_pieces: bool

    def fetch(self, client: Client, folder: Path, checksum: str | None, on_bytes: Progress) -> Path:
        path, check = folder / self.name, partial(require_checksum, checksum=checksum)
        if self.in_pieces and not path.is_file():
            self._join_pieces(client, path, on_bytes)
        if path.is_file():
            check(path)
        else:
            client.get(self.name, path, check, on_bytes=on_bytes)
        return path

    def _join_pieces(self, client: Client, path: Path, on_bytes: Progress) -> None:
        """Pieces share the connections, and survive an interruption."""
        folder = path.with_name(f"{self.name}.pieces")

        def get(start: int) -> None:
            span = range(start, min(start + _PIECE_BYTES, self.size))

            def check(file: Path) -> None:
                if file.stat().st_size != len(span):
                    raise ValueError("a part of it has the wrong length")

            if (folder / str(start)).is_file():
                on_bytes(len(span))
            else:
                client.get(self.name, folder / str(start), check, span, on_bytes)

        starts = range(0, self.size, _PIECE_BYTES)
        client.each(get, starts)
        with (folder / "joined").open("wb") as file:
            for start in starts:
                file.write((folder / str(start)).read_bytes())
        (folder / "joined").replace(path)
        shutil.rmtree(folder)

    def unpack(self, path: Path, folder: Path, release: Release, listing: Listing) -> list[str]:
        """The files that it gave. They are known by their checksums, whatever the layout inside."""
        by_checksum = defaultdict(list)
        for name in self.covers:
            by_checksum[listing[name]].append(name)
        found = []
        # Files of a kind that is not listed at all rest on the archive's own checksum.
        kinds = {own: kb for own, kb in release.files.items() if not matching(listing, own)}
        unlisted = Release(release.project, kinds if self.name in listing else {})
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if member.is_dir():
                    continue
                content = archive.read(member)
                names = by_checksum.pop(hashlib.sha256(content).hexdigest(), [])
                if not names and unlisted.files:
                    inner = path_inside(member.filename)
                    names = list(filter(unlisted.wants, (inner, f"{path.stem}/{inner}")))[:1]
                for name in names:
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
                found += names
        return found


def worthwhile(
    client: Client, release: Release, whole: Release, listing: Listing, pending: Collection[str]
) -> list[Archive]:
    """The archives of which at least half is needed. `whole` is what any settings could need."""

    def cost(names: Collection[str]) -> float:
        return sum((whole.kilobytes(name) or 0) + _REQUEST_KB for name in names)

    archives = []
    for name, pattern in release.archives.items():
        held = list(filter(whole.wants, matching(listing, pattern)))
        covers = frozenset(matching(pending, pattern))
        if (covers and cost(covers) >= cost(held) / 2) or (not held and name in listing):
            size, in_pieces = 0, False
            with suppress(DownloadError):
                size, in_pieces = client.size_of(name)
            archives.append(Archive(name, covers, size, in_pieces))
    return archives
