"""The cache on disk: a file per entry, named by the digest of all that went into it."""

import logging
import os
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from filelock import FileLock

from runner.digests.fingerprint import fingerprint
from runner.storage.blobs import read_blob, write_blob
from runner.storage.files import TEMPORARY_SUFFIX

log = logging.getLogger(__name__)
T = TypeVar("T")

MISSING: Any = object()
_SUFFIX = ".entry"
# The user chooses the folder, so only files that are plainly the cache's own are ever deleted.
_OWN_NAME = re.compile(rf"[0-9a-f]{{32}}\{_SUFFIX}|\.[0-9a-f]{{12}}\{TEMPORARY_SUFFIX}")


@dataclass(frozen=True)
class Cache:
    folder: Path
    max_gb: float = 10.0
    salt: str = ""
    """Keeps apart the entries made under conditions that no key can see."""

    def get(self, stage: str, key: str, warn: bool = True) -> Any:
        """The entry, or `MISSING`."""
        path = self._path(stage, key)
        try:
            value = read_blob(path)
        except (FileNotFoundError, NotADirectoryError):
            return MISSING
        except (ValueError, OSError, ImportError, AttributeError, pickle.UnpicklingError):
            if warn:
                log.warning("A damaged cache entry is recomputed: %s", path)
            return MISSING
        with suppress(OSError):
            os.utime(path)  # for `trim`
        return value

    def put(self, stage: str, key: str, value: Any) -> None:
        try:
            write_blob(value, self._path(stage, key))
        except (OSError, pickle.PicklingError, TypeError, AttributeError) as error:
            log.warning("Carrying on without caching %s: %s", stage, error)

    def get_or_compute(self, stage: str, key: str, compute: Callable[[], T]) -> T:
        value: T = self.get(stage, key)
        if value is not MISSING:
            return value
        with self._alone(stage, key):
            value = self.get(stage, key, warn=False)
            if value is MISSING:
                value = compute()
                self.put(stage, key, value)
        return value

    def usage(self) -> pd.DataFrame:
        """Entries and megabytes per stage."""
        rows = [(path.parent.name, status.st_size / 1e6) for path, status in self._entries()]
        sizes = pd.DataFrame(rows, columns=["stage", "size"]).groupby("stage", as_index=False)
        return sizes.agg(entries=("size", "size"), megabytes=("size", "sum"))

    def trim(self) -> None:
        """Delete the entries unused for longest until the rest fit the cap."""
        total = 0
        for path, status in sorted(self._entries(), key=lambda entry: -entry[1].st_mtime):
            total += status.st_size
            if total > self.max_gb * 1e9:
                with suppress(OSError):
                    path.unlink()

    def clear(self, stage: str | None = None) -> int:
        paths = [path for path, _ in self._entries() if stage in (None, path.parent.name)]
        for path in paths:
            path.unlink(missing_ok=True)
        return len(paths)

    @contextmanager
    def _alone(self, stage: str, key: str) -> Iterator[None]:
        """Parallel folds that need the same pre-training wait for one of them to do it."""
        path = self._path(stage, key).with_suffix(".lock")
        with ExitStack() as held:
            with suppress(OSError):  # a full or read-only cache is no reason to stop
                held.enter_context(FileLock(path))
            yield
        with suppress(OSError):
            path.unlink()

    def _path(self, stage: str, key: str) -> Path:
        name = fingerprint([self.salt, key]) if self.salt else key
        return self.folder / stage / f"{name}{_SUFFIX}"

    def _entries(self) -> list[tuple[Path, os.stat_result]]:
        entries = []
        for path in self.folder.glob("*/*"):
            if _OWN_NAME.fullmatch(path.name):
                with suppress(OSError):  # another run may have trimmed it just now
                    entries.append((path, path.stat()))
        return entries
