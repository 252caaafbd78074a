"""What the runner asks of a loader."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from runner.core.dataset import Dataset
from runner.core.look_ahead import LookAhead
from runner.readers.clinical.wfdb_files import record_files


@dataclass(frozen=True, kw_only=True)
class Loader(ABC):
    """Subclasses are frozen, keyword-only dataclasses; their fields are the `dataset.*` keys."""

    provides: ClassVar[frozenset[str] | None] = None
    """Its kinds of truth, of as fields of `Recording`; None if only loading can tell."""

    def files(self) -> list[Path] | None:
        """Every file that `load` reads, whose bytes key the cache. None: do not cache."""
        return None

    def look_ahead(self) -> list[LookAhead]:
        """How far the samples that it prepares depend on later readings. By default they do not."""
        return []

    @abstractmethod
    def load(self) -> Dataset: ...


@dataclass(frozen=True, kw_only=True)
class Corpus(Loader):
    """A loader of the file or folder at `path`."""

    path: str
    """The file or folder that holds the data."""

    @property
    def root(self) -> Path:
        return Path(self.path).expanduser()

    def files(self) -> list[Path] | None:
        if self.root.is_file():
            header = self.root.with_suffix(".hea")
            return list({self.root, *record_files(header)}) if header.is_file() else [self.root]
        return [path for path in self.root.rglob("*") if path.is_file()] or None


def with_known_settings(loader: Loader, settings: Mapping[str, Any]) -> Loader:
    """The loader with those of a target's reading settings that it has."""
    known = {key: value for key, value in settings.items() if hasattr(loader, key)}
    return replace(loader, **known) if known else loader
