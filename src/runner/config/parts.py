"""Build a part from its config. The annotations of its constructor are its typed schema."""

import copy
import dataclasses
import difflib
import functools
import inspect
import re
import sys
import typing
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Literal

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic.errors import PydanticUserError

from runner.config.objects import (
    DIGEST,
    OBJECT,
    Given,
    is_splitter,
    plain_settings,
    settings_in,
    unfitted,
)
from runner.config.targets import locate, require_taken, settings_of, signature_of
from runner.core.abstract import require_complete
from runner.core.errors import ConfigError, suggest
from runner.libraries.sklearn import current_settings, validate_parameters

_SEED_NAMES = ("seed", "random_state")
_RESERVED = ("_target_", "_args_", "_partial_", "_recursive_", "_convert_")
_LENIENT = ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True, allow_inf_nan=False)


def build(node: Any, key: str, seed: int, *, call_functions: bool = True) -> Any:
    """The object that a config node describes. `key` is the node's name in error messages."""
    if isinstance(node, list):
        return [build(item, f"{key}.{i}", seed) for i, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    if not describes_part(node):
        return {name: build(item, f"{key}.{name}", seed) for name, item in node.items()}
    source = source_of(node, key)
    partial = node.get("_partial_") or not (call_functions or inspect.isclass(source))
    if "_target_" not in node:
        if node.get("_as_is_") or (is_code(source) and call_functions and not _settings(node)):
            return source
        if not is_code(source):
            return _configured(source, _settings(node), key, seed)
        partial = partial or call_functions
    return construct(source, node, key, seed, partial=bool(partial))


def describes_part(node: Any) -> bool:
    return isinstance(node, dict) and ("_target_" in node or OBJECT in node)


def source_of(node: dict[str, Any], key: str) -> Any:
    """The class, function or object that a node starts from."""
    if "_target_" in node and OBJECT in node:
        raise ConfigError(f"{key} is a Python object, and so takes no _target_.")
    if "_target_" in node:
        return locate(node["_target_"], key)
    if not isinstance(node[OBJECT], Given):
        raise ConfigError(f"{key} takes a plain value, and not a {node[OBJECT]}.")
    return node[OBJECT].value


def is_code(value: Any) -> bool:
    return inspect.isclass(value) or inspect.isroutine(value) or type(value) is functools.partial


def construct(
    target: Callable[..., Any], node: dict[str, Any], key: str, seed: int, partial: bool = False
) -> Any:
    if inspect.isclass(target):
        require_complete(target)
    parameters, hints, takes_any = signature_of(target)
    prefix = f"{key}." if key else ""
    for name in node.keys() - {*_RESERVED, OBJECT, DIGEST}:
        if _is_reserved(name) and (near := difflib.get_close_matches(name, _RESERVED, 1, 0.85)):
            raise ConfigError(f"There is no key '{prefix}{name}'. Did you mean '{near[0]}'?")
    if not isinstance(positional := node.get("_args_", []), list):
        raise ConfigError(f"{prefix}_args_ must be a list.")
    is_nested = node.get("_recursive_", True)
    positional = build(positional, f"{prefix}_args_", seed) if is_nested else positional
    by_place = [n for n, p in parameters.items() if p.kind < p.KEYWORD_ONLY][: len(positional)]
    arguments: dict[str, Any] = {}
    for name, value in current_settings(target, _settings(node)).items():
        if name not in parameters:
            require_taken(name, target, prefix)
        own = _typed(value, hints.get(name, Any), prefix + name, seed) if is_nested else value
        arguments[name] = own
    given = {*arguments, *by_place, *getattr(target, "keywords", ())}
    known = settings_of(target) if takes_any else parameters
    shuffles = arguments.get("shuffle", getattr(parameters.get("shuffle"), "default", True))
    if shuffles or not is_splitter(target):  # which refuses a seed that it would not use
        arguments |= {name: seed for name in _SEED_NAMES if name in known and name not in given}
    if partial:
        return functools.partial(target, *positional, **arguments)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in (*arguments, *by_place):
            raise ConfigError(f"{prefix}{name} must be set: {prefix}{name}=...")
    try:
        with _initial_weights(target, key, seed):
            return _checked(target(*positional, **arguments))
    except (ValueError, TypeError) as error:
        raise ConfigError(f"{key}: {error}" if key else str(error)) from error


def _configured(value: Any, settings: dict[str, Any], key: str, seed: int) -> Any:
    """A checked copy of a user's object, with these settings and the run's seed."""
    known, as_made = settings_in(value), plain_settings(value)
    if unknown := [name for name in settings if name not in known]:
        advice = suggest(unknown[0], known) or "Set it where you make the object."
        raise ConfigError(f"There is no setting '{key}.{unknown[0]}'. {advice}")
    if not known:
        return value
    require_complete(type(value))
    kind: Any = type(value)
    hints = signature_of(kind).hints if dataclasses.is_dataclass(value) else {}
    typed = {n: _typed(own, hints.get(n, Any), f"{key}.{n}", seed) for n, own in settings.items()}
    changes = {
        name: own
        for name, own in typed.items()
        if name not in as_made or repr(settings[name]) != repr(as_made[name])
    }
    for name, own in changes.items():
        if dataclasses.is_dataclass(known[name]) and not describes_part(settings[name]):
            some = {field: getattr(own, field) for field in settings[name] or ()}
            changes[name] = dataclasses.replace(known[name], **some) if some else own
    try:
        return _checked(_seeded(_with(unfitted(value), changes), seed, changes))
    except (ValueError, TypeError) as error:
        raise ConfigError(f"{key}: {error}") from error


def _with(part: Any, changes: dict[str, Any]) -> Any:
    if hasattr(part, "get_params"):  # a clone already; another runs the constructor's checks
        return unfitted(part.set_params(**changes)) if changes else part
    if dataclasses.is_dataclass(part):
        return dataclasses.replace(part, **changes)  # type: ignore[type-var]
    vars(part := copy.copy(part)).update(changes)
    return part


def _seeded(part: Any, seed: int, fixed: typing.Container[str] = ()) -> Any:
    """A seed that is None, or the 0 with which the runner's own parts start, becomes the run's."""
    if isinstance(part, list | tuple | dict):
        for inner in part.values() if isinstance(part, dict) else part:
            if hasattr(inner, "get_params") or isinstance(inner, list | tuple | dict):
                _seeded(inner, seed)
        return part
    if inspect.isclass(part) or (is_splitter(part) and not getattr(part, "shuffle", True)):
        return part
    own = part.get_params(deep=False) if hasattr(part, "get_params") else settings_in(part)
    _seeded(list(own.values()) if hasattr(part, "get_params") else [], seed)
    unset = {
        name: seed
        for name in _SEED_NAMES
        if name in own and name not in fixed
        if own[name] is None
        or (own[name] == 0 and name == "seed" and dataclasses.is_dataclass(part))
    }
    return part.set_params(**unset) if hasattr(part, "get_params") else _with(part, unset)


def _checked(part: Any) -> Any:
    validate_parameters(part)
    return part


def _initial_weights(target: Any, key: str, seed: int) -> AbstractContextManager[None]:
    """torch draws a layer's weights as it is made, from a generator that nothing has seeded."""
    package = getattr(target, "__module__", "").partition(".")[0]
    if "torch" not in sys.modules or package in ("runner", "sklearn"):
        return nullcontext()
    from runner.models.networks.seeding import seeded

    return seeded(zlib.crc32(f"{key}:{seed}".encode()))


def _is_reserved(name: Any) -> bool:
    return str(name).startswith("_") and str(name).endswith("_")


def _settings(node: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in node.items() if not _is_reserved(name)}


def _typed(value: Any, hint: Any, key: str, seed: int) -> Any:
    if isinstance(value, dict) and not describes_part(value):
        for option in (hint, *typing.get_args(hint)):
            is_mapping_argument = option is not hint and typing.get_origin(hint) is dict
            if isinstance(option, type) and dataclasses.is_dataclass(option):
                if is_mapping_argument:
                    return {k: _typed(v, option, f"{key}.{k}", seed) for k, v in value.items()}
                return construct(option, value, key, seed)
    built = build(value, key, seed)
    is_object = isinstance(value, dict) and OBJECT in value
    if hint is Any or (_holds_target(value) and not is_object):
        return built
    try:
        valid = _adapter(hint).validate_python(built)
        return built if is_object else valid
    except PydanticUserError:  # a type that pydantic cannot check
        return built
    except ValidationError as error:
        choices = list(_literals(hint))
        advice = f" {suggest(value, choices)}" if isinstance(value, str) and choices else ""
        reasons = dict.fromkeys(
            re.sub("^(Input should|Value error,) ", "", e["msg"]) for e in error.errors()
        )
        found = f"a {type(built).__name__}" if is_object else repr(value)
        raise ConfigError(
            f"{key} is {found}, but should {' or '.join(reasons)}.{advice}"
        ) from error


@functools.cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint, config=_LENIENT)


def _holds_target(value: Any) -> bool:
    if isinstance(value, dict):
        return describes_part(value) or any(map(_holds_target, value.values()))
    return isinstance(value, list) and any(map(_holds_target, value))


def _literals(hint: Any) -> Iterator[str]:
    for argument in typing.get_args(hint):
        if typing.get_origin(hint) is Literal:
            yield str(argument)
        else:
            yield from _literals(argument)
