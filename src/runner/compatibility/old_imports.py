"""Makes the names in `runner.compatibility.moved` importable under their released paths.

Each use gives a DeprecationWarning with the new path, unless a stored run or model is the user.
"""

import functools
import importlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar

from runner.compatibility.moved import MODULES, NAMES, current_name

C = TypeVar("C", bound=type)
_is_quiet: ContextVar[bool] = ContextVar("is_quiet", default=False)


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.append(_Finder())


@contextmanager
def without_warnings() -> Iterator[None]:
    """For opening what an earlier release stored, whose paths the user cannot change."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def _warn(old: str) -> None:
    if not _is_quiet.get():
        text = f"{old} has moved to {current_name(old)}. The old path keeps working."
        warnings.warn(text, DeprecationWarning, stacklevel=3)


def moved_from(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that still exists, but has lost names."""

    def find(name: str) -> Any:
        if f"{module}.{name}" not in NAMES:
            raise AttributeError(f"module '{module}' has no attribute '{name}'")
        _warn(f"{module}.{name}")
        return getattr(*_home(module, name))

    return find


def renamed_arguments(**new_by_old: str) -> Callable[[C], C]:
    """Lets a class still take, and show, constructor arguments under their released names."""

    def decorate(cls: Any) -> Any:
        construct = cls.__init__

        @functools.wraps(construct)
        def __init__(self: Any, *values: Any, **named: Any) -> None:
            # `dataclasses.replace` passes every current name too, which an old one overrides.
            old = {new_by_old[name]: named.pop(name) for name in new_by_old.keys() & named.keys()}
            construct(self, *values, **(named | old))

        cls.__init__ = __init__
        for old, new in new_by_old.items():
            setattr(cls, old, _alias(new))
        return cls

    return decorate


def _alias(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, to: setattr(self, name, to))


def _home(module: str, name: str) -> tuple[ModuleType, str]:
    has_moved = module in MODULES or f"{module}.{name}" in NAMES
    if not has_moved or "." in name:  # only a module in the tables is ever imported
        raise AttributeError(f"module '{module}' has no attribute '{name}'")
    home, _, name = current_name(f"{module}.{name}").rpartition(".")
    return importlib.import_module(home), name


class _MovedModule(ModuleType):
    """Reads and writes go to the module that holds the name today."""

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        """Tools that patch a name look here, and would delete one that is absent when they undo."""
        home = vars(importlib.import_module(MODULES[self.__name__]))
        names = {name: value for name, value in home.items() if not name.startswith("__")}
        return names | dict(vars(ModuleType)["__dict__"].__get__(self))

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [name for name in dir(self) if not name.startswith("_")]
        if name.startswith("__"):
            raise AttributeError(name)
        value = getattr(*_home(self.__name__, name))
        _warn(f"{self.__name__}.{name}")
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__"):
            super().__setattr__(name, value)
        else:
            setattr(*_home(self.__name__, name), value)

    def __delattr__(self, name: str) -> None:
        delattr(*_home(self.__name__, name))

    def __dir__(self) -> list[str]:
        left = [path.rpartition(".") for path in NAMES]
        stayed = dir(importlib.import_module(MODULES[self.__name__]))
        return sorted({*stayed, *(name for module, _, name in left if module == self.__name__)})


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _MovedModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        module.__doc__ = f"Moved to {MODULES[module.__name__]}."
        _warn(module.__name__)
