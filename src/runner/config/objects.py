"""Python objects in a config.

Overrides are text, so an object is known there by a token. In the config it is a node with its
name, a digest of all that it holds, and its plain settings. Only `build` sees the object itself.
"""

import dataclasses
import inspect
import math
import pickle
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from runner.config.groups import Config
from runner.core.errors import ConfigError

OBJECT, DIGEST = "_object_", "_digest_"
TOKEN = "python:"


@dataclass(frozen=True, eq=False)
class Given:
    """An object in the place of its name."""

    value: Any


class Objects:
    """The objects of one call, by name."""

    def __init__(self) -> None:
        self.by_name: dict[str, Any] = {}
        self._nodes: dict[str, Config] = {}

    def add(self, value: Any, key: str, taken: Collection[str] = ()) -> str:
        """Its token. Its name will be none of `taken`."""
        name = next((name for name, known in self.by_name.items() if known is value), None)
        if name is None:
            base = _name_of(value)
            names = (f"{base}-{n}" if n > 1 else base for n in range(1, 10**6))
            name = next(own for own in names if own not in self.by_name and own not in taken)
            self.by_name[name] = value
            self._nodes[name] = {OBJECT: name, DIGEST: _digest(value, key)} | plain_settings(value)
        return TOKEN + name

    def used_by(self, config: Config) -> list[Any]:
        text = repr(config)
        return [self.by_name[name] for name, node in self._nodes.items() if node[DIGEST] in text]

    def digests(self) -> list[str]:
        return [node[DIGEST] for node in self._nodes.values()]

    def node(self, token: str) -> Config:
        if (name := token.removeprefix(TOKEN)) not in self._nodes:
            raise ConfigError(f"'{token}' stands for a Python object, and works only in Python.")
        return dict(self._nodes[name])

    def with_nodes(self, value: Any) -> Any:
        """The value, with a node in the place of each token."""
        if isinstance(value, dict):
            return {name: self.with_nodes(item) for name, item in value.items()}
        if isinstance(value, list):
            return list(map(self.with_nodes, value))
        return self.node(value) if is_token(value) and value[len(TOKEN) :] in self._nodes else value

    def live(self, node: Any, key: str = "") -> Any:
        """A copy of a config from which parts can be built."""
        if isinstance(node, list):
            return [self.live(item, f"{key}.{place}") for place, item in enumerate(node)]
        if not isinstance(node, dict):
            return node
        copied = {name: self.live(own, f"{key}.{name}".lstrip(".")) for name, own in node.items()}
        if OBJECT not in node:
            return copied
        for name, known in self._nodes.items():
            if known[DIGEST] == node.get(DIGEST):
                return copied | {OBJECT: Given(self.by_name[name])}
        key = re.sub(r"^(dataset)\.(frame|dataset)$", r"\1", key)
        raise ConfigError(
            f"The run's {key} was the Python object {node[OBJECT]}, which its folder does not "
            "hold. In Python, give the same object again, unchanged: "
            f"runner.rerun(run, {key}=...) or runner.unseal(run, {key}=...)."
        )


def is_token(value: Any) -> bool:
    return isinstance(value, str) and value.startswith(TOKEN)


def shown(value: Any) -> Any:
    """A value for a name or a table: objects by their names."""
    if isinstance(value, list):
        return list(map(shown, value))
    return value.removeprefix(TOKEN) if is_token(value) else value


def settings_in(value: Any) -> dict[str, Any]:
    """The settings that an object was made with, as far as it tells them."""
    if inspect.isclass(value):
        return {}
    if hasattr(value, "get_params"):
        return dict(value.get_params())
    if dataclasses.is_dataclass(value) and not hasattr(value, "recordings"):
        return {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
    if is_splitter(value):
        asked = inspect.signature(type(value)).parameters
        return {name: own for name, own in getattr(value, "__dict__", {}).items() if name in asked}
    return {}


def plain_settings(value: Any) -> Config:
    """Those that YAML holds as they are, and that could be no password."""
    return {
        name: own
        for name, own in settings_in(value).items()
        if type(own) in (bool, int, type(None))
        or (type(own) is float and math.isfinite(own))
        or (type(own) is str and re.fullmatch(r"[\w.:+-]{1,40}", own) and not is_secret(name))
    }


def is_secret(name: str) -> bool:
    return bool(re.search(r"passw|secret|token|credential|(^|_|api)key($|_)", name, re.IGNORECASE))


def is_splitter(value: Any) -> bool:
    """Also true of a splitter's class."""
    return (
        hasattr(value, "split") and not hasattr(value, "held_out") and not hasattr(value, "shape")
    )


def unfitted(value: Any) -> Any:
    from sklearn.base import clone

    return clone(value) if hasattr(value, "get_params") and not inspect.isclass(value) else value


def _digest(value: Any, key: str) -> str:
    from runner.core.dataset import Dataset
    from runner.digests.fingerprint import fingerprint

    try:
        if isinstance(value, Dataset):
            facts = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
            return fingerprint(facts)
        return fingerprint(unfitted(value), exact=True)
    except (TypeError, AttributeError, RuntimeError, pickle.PicklingError) as error:
        raise ConfigError(
            f"{key}: each fold needs a copy of {_name_of(value)}, and it cannot be copied "
            f"({' '.join(str(error).split())[:200]}). Let it keep its arguments as they were "
            "given, and refer to no open file, lock or connection."
        ) from error


def _name_of(value: Any) -> str:
    value = getattr(value, "func", value) if hasattr(type(value), "keywords") else value
    if inspect.isclass(value) or inspect.isroutine(value):
        name = value.__name__
    else:
        name = value.name if hasattr(type(value), "labels_present") else type(value).__name__
    return re.sub(r"[^\w-]+", "_", str(name)).strip("_") or "object"
