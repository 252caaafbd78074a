"""Build a group's part, and wrap it if it is a plain function or another library's object."""

import dataclasses
import functools
import inspect
from typing import Any

from runner.config.groups import JOINERS, Config
from runner.config.objects import OBJECT, Given, is_splitter, settings_in
from runner.config.parts import build, construct, describes_part, is_code, source_of
from runner.config.targets import settings_of, signature_of
from runner.core.errors import ConfigError
from runner.evaluation.splitter import Splitter
from runner.features.functions import FunctionFeatures, FunctionStep
from runner.models.foreign import is_torch_module
from runner.models.networks.own import SIZES, Network

_FOR_FUNCTIONS = {"features": FunctionFeatures, "preprocessing": FunctionStep}
_WRAPPED = {Splitter: "splitter", Network: "module"}


def build_adapted(node: Config, group: str, key: str, seed: int) -> Any:
    """The node may also hold the settings of the wrapper, such as `model.schedule`."""
    if group in JOINERS and node.get("_target_") == JOINERS[group]:
        node = node | {
            name: _as_is(build_adapted(own, group, f"{key}.{name}", seed))
            for name, own in node.items()
            if describes_part(own)
        }
    source = source_of(node, key)
    if group == "features" and hasattr(source, "fit"):
        raise ConfigError(
            "A transformer learns from the data, so it belongs inside the folds: "
            "model=make_pipeline(transformer, classifier)."
        )
    wrapper = _wrapper_for(group, source, node)
    if wrapper is None:
        return _made(source, node, key, seed, call=True)
    own = settings_of(source) if is_code(source) else settings_in(source).keys()
    outer_names = {field.name for field in dataclasses.fields(wrapper)} - own
    outer = {name: value for name, value in node.items() if name in outer_names}
    inner = {name: value for name, value in node.items() if name not in outer_names}
    # A module's class waits for the sizes of the data, and for each fold's seed.
    part = _made(source, inner, key, seed, call=wrapper is Splitter or "_args_" in node)
    wrapped = {_WRAPPED.get(wrapper, "function"): _as_is(part)}
    return construct(wrapper, outer | wrapped, key, seed)


def _as_is(part: Any) -> Config:
    return {OBJECT: Given(part), "_as_is_": True}


def _made(source: Any, node: Config, key: str, seed: int, call: bool) -> Any:
    if not is_code(source) and OBJECT in node:
        return build(node, key, seed)
    part = construct(source, node, key, seed, partial=not call or bool(node.get("_partial_")))
    return (
        source if isinstance(part, functools.partial) and not (part.args or part.keywords) else part
    )


def _wrapper_for(group: str, source: Any, node: Config) -> Any:
    if group == "validation":
        return Splitter if is_splitter(source) else None
    if group == "model":
        asks_sizes = (
            is_code(source)
            and not inspect.isclass(source)
            and set(SIZES) & set(_lacking(source, node))
        )
        return Network if is_torch_module(source) or asks_sizes else None
    if group not in _FOR_FUNCTIONS or inspect.isclass(source) or not callable(source):
        return None
    if is_code(source) and (parameters := signature_of(source).parameters):
        # A function that lacks nothing makes the part, and is not the part.
        if next(iter(parameters)) not in _lacking(source, node):
            return None
    elif is_code(source) and OBJECT not in node:
        return None
    return _FOR_FUNCTIONS[group]


def _lacking(function: Any, node: Config) -> list[str]:
    parameters = list(signature_of(function).parameters.values())[len(node.get("_args_", ())) :]
    return [p.name for p in parameters if p.default is p.empty and p.name not in node]
