"""The versions that a model was stored with, and how they differ from those installed."""

import importlib.metadata
import io
import sys
from collections.abc import Iterable, Mapping
from types import FunctionType
from typing import Any

from runner.digests.code_digest import is_plug_in, library_version
from runner.digests.typed_code import CopyingPickler
from runner.storage.provenance import package_versions

_ALWAYS_LISTED = ("runner", "sklearn", "numpy", "scipy", "pandas", "torch")


class NotingPickler(CopyingPickler):
    """Also notes in `packages` where the classes and functions that it meets come from."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.packages: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType):
            self.packages.add(str(value.__module__).partition(".")[0])
        return super().reducer_override(value)


def versions_behind(packages: Iterable[str]) -> dict[str, str]:
    """The versions that every run records, and those of these import packages' distributions."""
    others = set(packages) - {*_ALWAYS_LISTED, *sys.stdlib_module_names}
    libraries = sorted(package for package in others if not is_plug_in(package))
    owners = importlib.metadata.packages_distributions() if libraries else {}  # which is slow
    names = [name for package in libraries for name in owners.get(package, ())]
    return package_versions() | {name: library_version(name) for name in names}


def pins(versions: Mapping[str, str]) -> list[str]:
    """As pip takes them. A build such as `+cpu` is not on PyPI."""
    return [
        f"{name}=={_release(own)}" for name, own in versions.items() if own and name != "python"
    ]


def changed_versions(versions: Mapping[str, str]) -> dict[str, str]:
    """Of these libraries, those that are now absent or at another version."""
    return {
        name: then
        for name, then in versions.items()
        if then and name != "python" and _release(library_version(name)) != _release(then)
    }


def version_advice(versions: Mapping[str, str]) -> str:
    """Sentences that name the versions to install, or empty text if all are in place."""
    if not (changed := changed_versions(versions)):
        return ""
    here = ", ".join(
        f"{name} {now}" if (now := library_version(name)) else f"no {name}" for name in changed
    )
    python = f" (on Python {versions['python']})" if "python" in versions else ""
    return f"It was saved with {' '.join(pins(changed))}{python}, but this environment has {here}."


def _release(version: str) -> str:
    return version.partition("+")[0]
