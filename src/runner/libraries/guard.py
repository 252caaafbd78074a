"""Turns a change in a library's private names into an error that says what to install."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from runner.core.errors import UserError


class LibraryVersionError(UserError):
    """The installed version of a library lacks something that the runner relies on."""


@dataclass(frozen=True)
class Library:
    """Names are checked instead of version numbers, so that any version that has them works."""

    distribution: str
    tested_version: str
    """The version in requirements.lock."""

    @contextmanager
    def guard(self) -> Iterator[None]:
        """For a block that does nothing but import or look up the library's names."""
        try:
            yield
        except (ImportError, AttributeError) as error:
            raise self.incompatible(str(error)) from error

    def require_parameters(self, function: Any, *names: str) -> None:
        """The function must take these parameters in this order, and need no others."""
        signature = inspect.signature(function)
        try:
            bound = tuple(signature.bind(*names).arguments)
        except TypeError:
            bound = None
        if bound != names:
            raise self.incompatible(f"the parameters of {function.__qualname__} have changed")

    def incompatible(self, reason: str) -> LibraryVersionError:
        try:
            version = metadata.version(self.distribution)
        except metadata.PackageNotFoundError:
            version = "(no installed version was found)"
        return LibraryVersionError(
            f"The runner does not work with {self.distribution} {version}: {reason}. Install the "
            f'tested version with: pip install "{self.distribution}=={self.tested_version}"'
        )
