"""Build a part from its config. The annotations of its constructor are its typed schema."""

import dataclasses
import functools
import inspect
import pkgutil
import re
import typing
from collections.abc import Callable, Iterator
from typing import Any, Literal

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic.errors import PydanticUserError

from runner.core.abstract import require_complete
from runner.core.errors import ConfigError, suggest
from runner.core.moved import current_name

_SEED_NAMES = ("seed", "random_state")
_LENIENT = ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True, allow_inf_nan=False)


def build(node: Any, key: str, seed: int, *, call_functions: bool = True) -> Any:
    """The object that a config node describes. `key` is the node's name in error messages."""
    if isinstance(node, list):
        return [build(item, f"{key}.{i}", seed) for i, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    if "_target_" not in node:
        return {name: build(item, f"{key}.{name}", seed) for name, item in node.items()}
    target = _locate(node["_target_"], key)
    partial = node.get("_partial_") or not (call_functions or inspect.isclass(target))
    return construct(target, node, key, seed, partial=bool(partial))


def construct(
    target: Callable[..., Any], node: dict[str, Any], key: str, seed: int, partial: bool = False
) -> Any:
    if inspect.isclass(target):
        require_complete(target)
    parameters, hints, takes_any = _signature(target)
    prefix = f"{key}." if key else ""
    arguments: dict[str, Any] = {name: seed for name in _SEED_NAMES if name in parameters}
    for name, value in node.items():
        if name.startswith("_") and name.endswith("_"):
            continue
        if name not in parameters and not takes_any:
            choices = suggest(name, parameters) or "It takes no settings."
            raise ConfigError(f"There is no setting '{prefix}{name}'. {choices}")
        arguments[name] = _typed(value, hints.get(name, Any), prefix + name, seed)
    if partial:
        return functools.partial(target, **arguments)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise ConfigError(f"{prefix}{name} must be set: {prefix}{name}=...")
    try:
        part = target(**arguments)
        if hasattr(part, "_parameter_constraints"):  # scikit-learn's own schema
            part._validate_params()
    except (ValueError, TypeError) as error:
        raise ConfigError(f"{key}: {error}" if key else str(error)) from error
    return part


def _locate(path: object, key: str) -> Callable[..., Any]:
    try:
        module, _, name = current_name(str(path)).rpartition(".")
        target = pkgutil.resolve_name(f"{module}:{name}")
    except (ImportError, AttributeError, ValueError) as error:
        raise ConfigError(
            f"{key}._target_: cannot import '{path}' ({error}). Its module must "
            "be installed, in the working folder, or in the folder given by --config-dir."
        ) from error
    if not callable(target):
        raise ConfigError(f"{key}._target_: '{path}' is neither a class nor a function.")
    return typing.cast(Callable[..., Any], target)


@functools.cache
def _signature(
    target: Callable[..., Any],
) -> tuple[dict[str, inspect.Parameter], dict[str, Any], bool]:
    every = inspect.signature(target).parameters.values()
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
    return named, hints, any(p.kind is p.VAR_KEYWORD for p in every)


def _typed(value: Any, hint: Any, key: str, seed: int) -> Any:
    if isinstance(value, dict) and "_target_" not in value:
        for option in (hint, *typing.get_args(hint)):
            is_mapping_argument = option is not hint and typing.get_origin(hint) is dict
            if isinstance(option, type) and dataclasses.is_dataclass(option):
                if is_mapping_argument:
                    return {k: _typed(v, option, f"{key}.{k}", seed) for k, v in value.items()}
                return construct(option, value, key, seed)
    built = build(value, key, seed)
    if hint is Any or _holds_target(value):
        return built
    try:
        return _adapter(hint).validate_python(built)
    except PydanticUserError:  # a type that pydantic cannot check
        return built
    except ValidationError as error:
        choices = list(_literals(hint))
        advice = f" {suggest(value, choices)}" if isinstance(value, str) and choices else ""
        reasons = dict.fromkeys(
            re.sub("^(Input should|Value error,) ", "", e["msg"]) for e in error.errors()
        )
        raise ConfigError(
            f"{key} is {value!r}, but should {' or '.join(reasons)}.{advice}"
        ) from error


@functools.cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint, config=_LENIENT)


def _holds_target(value: Any) -> bool:
    if isinstance(value, dict):
        return "_target_" in value or any(map(_holds_target, value.values()))
    return isinstance(value, list) and any(map(_holds_target, value))


def _literals(hint: Any) -> Iterator[str]:
    for argument in typing.get_args(hint):
        if typing.get_origin(hint) is Literal:
            yield str(argument)
        else:
            yield from _literals(argument)
