"""The class or function that a `_target_` names, and the settings that it takes."""

import dataclasses
import difflib
import functools
import inspect
import pkgutil
import typing
from collections.abc import Callable
from typing import Any

from runner.compatibility.moved import current_name
from runner.core.errors import ConfigError, suggest


class Signature(typing.NamedTuple):
    parameters: dict[str, inspect.Parameter]
    """Those with a name of their own."""
    hints: dict[str, Any]
    takes_any: bool


def locate(path: object, key: str) -> Callable[..., Any]:
    try:
        module, _, name = current_name(str(path)).rpartition(".")
        try:
            target = pkgutil.resolve_name(f"{module}:{name}")
        except ModuleNotFoundError as error:
            if error.name != module or "." not in module:
                raise
            target = pkgutil.resolve_name(f"{module}.{name}")  # a method of a class
    except (ImportError, AttributeError, ValueError) as error:
        raise ConfigError(
            f"{key}._target_: cannot import '{path}' ({error}). Its module must "
            "be installed, in the working folder, or in the folder given by --config-dir."
        ) from error
    if not callable(target):
        raise ConfigError(f"{key}._target_: '{path}' is neither a class nor a function.")
    return typing.cast(Callable[..., Any], target)


@functools.lru_cache(maxsize=512)
def signature_of(target: Callable[..., Any]) -> Signature:
    try:
        every = list(inspect.signature(target).parameters.values())
    except ValueError:  # some compiled functions and classes have none
        return Signature({}, {}, True)
    named = {p.name: p for p in every if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    declares_fields = "__dataclass_fields__" in getattr(target, "__dict__", ())
    inherits_fields = dataclasses.is_dataclass(target) and "__init__" not in vars(target)
    plain_class = inspect.isclass(target) and not (declares_fields or inherits_fields)
    try:
        hints = typing.get_type_hints(
            vars(target).get("__init__", target) if plain_class else target, include_extras=True
        )
    except (NameError, TypeError):  # annotations that only a type checker can resolve
        hints = {}
    return Signature(named, hints, any(p.kind is p.VAR_KEYWORD for p in every))


def settings_of(target: Callable[..., Any]) -> set[str]:
    """The names that it takes. A class with `**kwargs` is taken to hand them to its bases."""
    names: set[str] = set()
    for kind in target.__mro__[:-1] if inspect.isclass(target) else [target]:
        signature = signature_of(kind)
        names |= signature.parameters.keys()
        if "__init__" in getattr(kind, "__dict__", ()) and not signature.takes_any:
            break
    return names


def require_taken(name: str, target: Callable[..., Any], prefix: str) -> None:
    """One that takes any name would pass over a slip in silence, so near misses are refused."""
    parameters, _, takes_any = signature_of(target)
    known = settings_of(target) if takes_any else set(parameters)
    if not takes_any or (name not in known and difflib.get_close_matches(name, known, 1, 0.9)):
        choices = suggest(name, known) or "It takes no settings."
        raise ConfigError(f"There is no setting '{prefix}{name}'. {choices}")
