"""Open a skops file that holds only arrays, containers and the runner's own objects.

Importing skops loads every estimator of scikit-learn, and torch. That took longer than all the rest
of a prediction. Whatever else a file holds is left to skops.
"""

import importlib
import io
import json
import zipfile
from typing import Any

import numpy as np

from runner.storage.trust import called_types, is_trusted

_PROTOCOL = 2
_ARRAYS: dict[str, Any] = {
    "numpy.ndarray": np.asarray,
    "numpy.float64": np.float64,
    "numpy.int64": np.int64,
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
        called = {name for name in called_types(schema) if name.startswith("runner.")}
        if not all(is_trusted(name, is_called=True) for name in called):
            raise NotPlain
        return _Builder(archive).build(schema)


def _name(node: Node) -> str:
    return f"{node['__module__']}.{node['__class__']}"


def _is_plain(node: Node, by_id: dict[int, Node]) -> bool:
    """Whether the node is laid out as skops writes it, and holds only what `_Builder` builds."""
    if (key := node.get("__id__")) is not None:
        if key in by_id:  # skops writes an object out in full at each place that holds it
            return by_id[key] == node or _without_ids(by_id[key]) == _without_ids(node)
        by_id[key] = node
    children = _plain_children(node)
    return children is not None and all(_is_plain(child, by_id) for child in children)


def _without_ids(value: Any) -> Any:
    """skops makes some values anew each time it writes an object, so their IDs differ."""
    if isinstance(value, dict):
        is_node = isinstance(value.get("__loader__"), str)
        return {k: _without_ids(v) for k, v in value.items() if not (is_node and k == "__id__")}
    return list(map(_without_ids, value)) if isinstance(value, list) else value


def _plain_children(node: Node) -> list[Node] | None:
    """The nodes directly within this one, or None if this one needs skops."""
    name = _name(node)
    match node:
        case {"__loader__": "JsonNode", "content": str()} if name == "builtins.str":
            return []
        case {"__loader__": "TypeNode"} if name in _KEY_TYPES:
            return []
        case {"__loader__": "NdArrayNode", "type": "numpy"} if name in _ARRAYS:
            return []
        case {
            "__loader__": "NdArrayNode",
            "type": "json",
            "shape": {"__loader__": "TupleNode", "content": [_]} as shape,
            "content": list(items),
        } if name == "numpy.ndarray":
            return [*items, shape]
        case {"__loader__": "ListNode", "content": list(items)} if name == "builtins.list":
            return items
        case {"__loader__": "TupleNode", "content": list(items)} if name == "builtins.tuple":
            return items
        case {
            "__loader__": "DictNode",
            "key_types": {"__loader__": "ListNode", "content": list(kinds)} as key_types,
            "content": dict(values),
        } if name == "builtins.dict" and all(kind["__loader__"] == "TypeNode" for kind in kinds):
            return [key_types, *values.values()]
        case {"__loader__": "ObjectNode" | "ConstructorFromReduceNode", "content": dict(state)}:
            if name.startswith("runner.") and is_trusted(name):
                return [state]
    return None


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
                return _ARRAYS[_name(node)](array)
            case "NdArrayNode":
                items = np.fromiter(map(self.build, content), object, len(content))
                return items.reshape(self.build(node["shape"]))
        kind = getattr(importlib.import_module(node["__module__"]), node["__class__"])
        if node["__loader__"] == "ConstructorFromReduceNode":
            return kind(*self.build(content))
        instance = kind.__new__(kind)
        if (state := self.build(content)) is not None:
            getattr(instance, "__setstate__", vars(instance).update)(state)
        return instance
