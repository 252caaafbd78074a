"""Open a skops file that holds only arrays, containers and the runner's own objects.

Importing skops loads every estimator of scikit-learn, and torch. That took longer than all the rest
of a prediction. Whatever else a file holds is left to skops.
"""

import io
import json
import pkgutil
import zipfile
from typing import Any

import numpy as np

from runner.storage.trust import is_trusted

_PROTOCOL = 2
_CONTAINERS = {
    "ListNode": "builtins.list",
    "TupleNode": "builtins.tuple",
    "DictNode": "builtins.dict",
}
_KEY_TYPES = {"builtins.str": str, "builtins.int": int}
Node = dict[str, Any]


class NotPlain(Exception):
    """The file needs skops."""


def read_plain(content: bytes) -> Any:
    """What `skops.io.loads` gives. Nothing is built before all of the file is known to be plain."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        schema = json.loads(archive.read("schema.json"))
        if schema.get("protocol") != _PROTOCOL or not _is_plain(schema, {}):
            raise NotPlain
        return _Builder(archive).build(schema)


def _name(node: Node) -> str:
    return f"{node['__module__']}.{node['__class__']}"


def _is_plain(node: Node, trusted: dict[str, bool]) -> bool:
    loader, name, content = node["__loader__"], _name(node), node.get("content")
    if loader == "JsonNode":
        return True
    if loader == "TypeNode":
        return name in _KEY_TYPES
    if loader == "NdArrayNode":
        if node["type"] == "numpy":
            return name == "numpy.ndarray" or name in ("numpy.float64", "numpy.int64")
        inner = node["content"]
        return len(node["shape"]["content"]) == 1 and all(_is_plain(n, trusted) for n in inner)
    if loader in _CONTAINERS and content is not None:
        inner = [node["key_types"], *content.values()] if loader == "DictNode" else content
        return name == _CONTAINERS[loader] and all(_is_plain(n, trusted) for n in inner)
    if loader not in ("ObjectNode", "ConstructorFromReduceNode") or content is None:
        return False
    if name not in trusted:
        trusted[name] = name.startswith("runner.") and is_trusted(name)
    return trusted[name] and _is_plain(content, trusted)


class _Builder:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._built: dict[int, Any] = {}

    def build(self, node: Node) -> Any:
        """An object that was held in two places is one object again."""
        if (key := node.get("__id__")) is None:
            return self._new(node)
        if key not in self._built:
            self._built[key] = self._new(node)
        return self._built[key]

    def _new(self, node: Node) -> Any:
        content: Any = node.get("content")
        match node["__loader__"]:
            case "JsonNode":
                return json.loads(content)
            case "TypeNode":
                return _KEY_TYPES[_name(node)]
            case "ListNode":
                return list(map(self.build, content))
            case "TupleNode":
                return tuple(map(self.build, content))
            case "DictNode":
                pairs = zip(self.build(node["key_types"]), content.items(), strict=True)
                return {kind(key): self.build(value) for kind, (key, value) in pairs}
            case "NdArrayNode" if node["type"] == "numpy":
                array = np.load(io.BytesIO(self._archive.read(node["file"])), allow_pickle=False)
                return array if node["__class__"] == "ndarray" else array[()]
            case "NdArrayNode":
                return np.fromiter(map(self.build, content), object, len(content))
        kind = pkgutil.resolve_name(f"{node['__module__']}:{node['__class__']}")
        if node["__loader__"] == "ConstructorFromReduceNode":
            return kind(*self.build(content))
        instance = kind.__new__(kind)
        if (state := self.build(content)) is not None:
            getattr(instance, "__setstate__", vars(instance).update)(state)
        return instance
