"""The digest under which a result is reused. It covers the state that a user's code reads.

`fingerprint` identifies a value, and names folders. A key goes further: it follows the user's
functions to the variables of their modules and to environment variables. If they read anything
that it cannot follow, such as a file, it says so, and the result must be computed again.
"""

import builtins
import dataclasses
import functools
import importlib.util
import inspect
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import BuiltinMethodType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from runner.digests.code_digest import code_digest
from runner.digests.fingerprint import SCALARS, Walk, state_of
from runner.digests.outside_inputs import FILES, input_of_function, input_of_method
from runner.digests.references import Reference, references
from runner.digests.typed_code import behaviour, compiled, is_typed

NO_DIGEST = "unknown"
_READS_OF_ONE_VARIABLE = ("os.environ", "os.environ.get", "os.environ.setdefault", "os.getenv")
_DATA = (*SCALARS, list, tuple, dict, set, np.ndarray, SimpleNamespace)
_PICKLING_METHODS = {"__getstate__", "__reduce__", "__reduce_ex__"}


@dataclasses.dataclass(frozen=True)
class CacheKey:
    digest: str
    unknown_inputs: tuple[str, ...]
    """Why the digest may miss a change, as in "level reads a file (numpy.load)"."""
    module_values: dict[tuple[str, str], Any]
    """What was read from modules, by module and name. An empty name is the whole module."""
    environment: dict[str, str | None]
    """The environment variables that were read."""

    @property
    def reusable(self) -> str:
        """The digest, or empty text if no stored result may be reused."""
        return "" if self.unknown_inputs else self.digest


def cache_key(value: Any, files_are_keyed: bool = False) -> CacheKey:
    """`files_are_keyed` promises that `value` holds a digest of every file that its code reads."""
    walk = _StateWalk(files_are_keyed)
    try:
        digest = walk.digest_of(value, exact=False)
    except Exception as error:  # a user's objects may raise anything, or contain themselves
        digest = NO_DIGEST
        walk.unknown_inputs.append(f"a value cannot be examined ({type(error).__name__})")
    unknown_inputs = tuple(dict.fromkeys(walk.unknown_inputs))
    return CacheKey(digest, unknown_inputs, walk.module_values, walk.environment)


class _StateWalk(Walk):
    def __init__(self, files_are_keyed: bool) -> None:
        super().__init__()
        self.unknown_inputs: list[str] = []
        self.module_values: dict[tuple[str, str], Any] = {}
        self.environment: dict[str, str | None] = {}
        self._files_are_keyed = files_are_keyed
        self._readers = ["your code"]
        self._is_users = functools.cache(_is_users)

    def _feed(self, digest: Any, value: Any, exact: bool) -> None:
        kind = type(value)
        if self._is_users(kind.__module__) and not isinstance(value, type):
            # The base walk would take a subclass of dict, say, for a plain one.
            is_builtin = isinstance(value, (*SCALARS, list, tuple, set, Mapping, np.ndarray))
            hides_state = any(
                self._is_users(base.__module__) and _PICKLING_METHODS & vars(base).keys()
                for base in kind.__mro__
            )
            if is_builtin or hides_state or isinstance(getattr(value, "fingerprint", None), str):
                state = self._once(value, lambda _: [kind, state_of(value)], purpose="state")
                super()._feed(digest, state, exact)
        super()._feed(digest, value, exact)

    def _content(self, value: Any, exact: bool) -> Any:
        if value is os.environ:
            return self._library_path("os.environ")
        if inspect.ismodule(value) and self._is_users(value.__name__):
            return self._once(value, self._whole_module)
        if isinstance(value, BuiltinMethodType) and not inspect.ismodule(value.__self__):
            return [value.__qualname__, value.__self__]  # such as `SETTINGS.get`
        content = super()._content(value, exact)
        if isinstance(value, defaultdict):
            return [content, value.default_factory]
        if exact and isinstance(value, pd.DataFrame):
            return [content, list(value.dtypes), value.attrs]
        if exact and isinstance(value, pd.Series | pd.Categorical):
            return [content, value.dtype, getattr(value, "name", None)]
        return content

    def _reduced(self, value: Any) -> list[Any]:
        try:
            return super()._reduced(value)
        except Exception:  # a lock, a connection or a generator
            self._note(f"uses a {type(value).__name__}, whose state cannot be read")
            return [type(value).__name__]

    def _code(self, value: Any) -> list[Any]:
        module = str(getattr(value, "__module__", None) or "builtins")
        home = str(value.__globals__.get("__name__")) if isinstance(value, FunctionType) else module
        if not (self._is_users(module) or self._is_users(home) or is_typed(value)):
            if not module.startswith("runner.") or len(self._readers) > 1:
                self._library_path(f"{module}.{value.__qualname__}")
            return [module, value.__qualname__, code_digest(module)]
        if not is_typed(value):
            self._record(module, value.__qualname__, value)
        named = [module, value.__qualname__, "" if module == "__main__" else code_digest(module)]
        if not isinstance(value, FunctionType):
            if (
                callable(value)
                and not isinstance(value, type)
                and not hasattr(value, "__wrapped__")
            ):
                self._note(f"uses the compiled function {value.__qualname__}")
            return [*named, behaviour(value, with_data=True)]
        parts = [compiled(value.__code__), value.__defaults__, value.__kwdefaults__, vars(value)]
        if not self._is_users(home):  # a library's wrapper around a function
            return [*named, *parts, _closure(value)]
        self._readers.append(value.__qualname__)
        read = [self._referent(reference, value) for reference in references(value.__code__)]
        digest = self.digest_of([parts, read], exact=True)
        self._readers.pop()
        return [*named, digest]

    def _referent(self, reference: Reference, function: FunctionType) -> Any:
        """What one name in a user's function stands for at this moment."""
        name, attributes = reference.name, reference.attributes
        if reference.origin == "other":
            return self._check_methods(attributes, reference)
        if reference.origin == "import":
            path = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
            return self._imported([*path.split("."), *attributes], reference)
        is_global = reference.origin == "global"
        for scope in (function.__globals__, vars(builtins)) if is_global else [_closure(function)]:
            if name in scope:
                return self._followed(scope[name], attributes, reference)
        return "undefined"

    def _imported(self, path: list[str], reference: Reference) -> Any:
        package, *attributes = path
        if not self._is_users(package):
            # A library may or may not be imported yet, and the key must be the same either way.
            versions = [code_digest(".".join(path[: end + 1])) for end in range(len(path))]
            return [versions, self._library_path(".".join(path), reference)]
        if package not in sys.modules:
            return self._note(f"imports {package} only when it runs")
        return self._followed(sys.modules[package], attributes, reference)

    def _followed(self, value: Any, attributes: Sequence[str], reference: Reference) -> Any:
        if inspect.ismodule(value) and attributes:
            if not self._is_users(value.__name__):
                return self._in_library(value, attributes, reference)
            if (name := attributes[0]) in vars(value):
                member = vars(value)[name]
                if not inspect.ismodule(member) and member is not os.environ:
                    self._record(value.__name__, name, member)
                return self._followed(member, attributes[1:], reference)
            if reference.origin == "import" and hasattr(value, "__path__"):
                self._note(f"imports {value.__name__}.{name} only when it runs")
        if value is os.environ:
            return self._library_path(".".join(["os.environ", *attributes]), reference)
        if value is os.getenv or value is builtins.open:
            path = "os.getenv" if value is os.getenv else "builtins.open"
            return self._library_path(path, reference)
        if type(value) is list and tuple(attributes) == ("append",):
            return "a list that is only added to"
        self._check_methods(attributes, reference)
        return value

    def _in_library(self, module: ModuleType, attributes: Sequence[str], use: Reference) -> Any:
        """A library's code counts by its version, but a setting in it counts by its value."""
        path = ".".join([module.__name__, *attributes])
        described = [module, self._library_path(path, use)]
        if input_of_function(path):
            return described
        for position, name in enumerate(attributes):
            with warnings.catch_warnings(action="ignore"):
                member = getattr(module, name, None)
            if inspect.ismodule(member):
                module = member
                continue
            is_data = isinstance(member, _DATA) or dataclasses.is_dataclass(member)
            if is_data or self._is_users(getattr(member, "__module__", None) or "builtins"):
                self._record(module.__name__, name, member)
                return [described, self._followed(member, attributes[position + 1 :], use)]
            break
        return [described, code_digest(module.__name__)]

    def _library_path(self, path: str, use: Reference | None = None) -> Any:
        if use is not None and use.key is not None and path in _READS_OF_ONE_VARIABLE:
            self.environment[use.key] = os.environ.get(use.key)
            return [use.key, self.environment[use.key]]
        if (what := input_of_function(path)) and not (use and use.only_writes):
            self._note(what, path)
        return path

    def _check_methods(self, names: Sequence[str], use: Reference) -> None:
        for name in names:
            if (what := input_of_method(name)) and not use.only_writes:
                self._note(what, name)

    def _whole_module(self, module: ModuleType) -> list[Any]:
        self._record(module.__name__, "", module)
        members = {
            name: member
            for name, member in vars(module).items()
            if not name.startswith("__") or name == "__getattr__"
        }
        return [module.__name__, code_digest(module.__name__), members]

    def _record(self, module: str, name: str, value: Any) -> None:
        if module != "__main__":
            self.module_values[module, name] = value

    def _note(self, what: str, through: str = "") -> None:
        if not (what == FILES and self._files_are_keyed):
            means = f" ({through.removeprefix('builtins.')})" if through else ""
            self.unknown_inputs.append(f"{self._readers[-1]} {what}{means}")


def _closure(function: FunctionType) -> dict[str, Any]:
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            variables[name] = cell.cell_contents
    return variables


def _is_users(module: str) -> bool:
    """Whether it is neither the runner's, Python's nor installed. It need not be imported yet."""
    package = str(module).partition(".")[0]
    if package == "__main__":
        return True
    if package == "runner" or package in sys.stdlib_module_names:
        return False
    places = []
    if loaded := sys.modules.get(module) or sys.modules.get(package):
        places = [vars(loaded).get("__file__"), *(vars(loaded).get("__path__") or ())]
    else:
        with suppress(ImportError, ValueError):
            if spec := importlib.util.find_spec(package):
                places = [spec.origin, *(spec.submodule_search_locations or ())]
    parts = {part for place in places if place for part in Path(place).parts}
    return {"site-packages", "dist-packages"}.isdisjoint(parts)
