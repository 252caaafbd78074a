"""Open a skops file without handing its stored state to scikit-learn, whose layout changes.

Format 1 holds fitted estimators as scikit-learn kept them, and every format holds the unfitted ones
that they were cloned from. The file's schema is rewritten, in memory, to build both by `Restored`.
"""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

from runner.models.frozen.conversion import KINDS, Remains, Restored

_SCHEMA = "schema.json"
_CONTAINERS = ("DictNode", "ListNode", "TupleNode")
_OBJECTS = ("ObjectNode", "TreeNode", "LossNode", "ConstructorFromReduceNode")
_PACKAGES = ("sklearn", "_loss")  # up to 1.8, its compiled losses claim a package of their own
Node = dict[str, Any]


def migrated(file: Path, fitted_too: bool) -> bytes:
    """The file's content. As on saving, only what the runner's own objects hold is touched."""
    with zipfile.ZipFile(file) as old:
        schema = json.loads(old.read(_SCHEMA))
        if (rewritten := _rewritten(schema, fitted_too)) == schema:
            return file.read_bytes()
        with zipfile.ZipFile(content := io.BytesIO(), "w") as new:
            for name in old.namelist():
                new.writestr(name, json.dumps(rewritten) if name == _SCHEMA else old.read(name))
    return content.getvalue()


def _rewritten(node: Node, fitted_too: bool) -> Node:
    if _is_known(node):
        wanted = fitted_too or not _is_fitted(node)
        return _call(Restored, _as_remains(node)) if wanted else node
    content, loader = node.get("content"), node.get("__loader__")
    if content and loader == "ObjectNode" and node["__module__"].startswith("runner."):
        return node | {"content": _rewritten(content, fitted_too)}
    if not content or loader not in _CONTAINERS:
        return node
    if isinstance(content, dict):
        return node | {"content": {k: _rewritten(v, fitted_too) for k, v in content.items()}}
    return node | {"content": [_rewritten(item, fitted_too) for item in content]}


def _is_theirs(node: Node) -> bool:
    return node.get("__loader__") in _OBJECTS and node["__module__"].split(".")[0] in _PACKAGES


def _is_known(node: Node) -> bool:
    return _is_theirs(node) and node["__class__"] in KINDS and all(map(_is_known, _steps(node)))


def _is_fitted(node: Node) -> bool:
    attributes = node["content"]["content"]
    return any(name.endswith("_") for name in attributes) or any(map(_is_fitted, _steps(node)))


def _steps(node: Node) -> list[Node]:
    if node["__class__"] != "Pipeline":
        return []
    return [pair["content"][1] for pair in node["content"]["content"]["steps"]["content"]]


def _as_remains(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_remains, value))
    if not isinstance(value, dict):
        return value
    if _is_theirs(value):
        state = _as_remains(value["content"]) if "content" in value else _plain(None)
        return _call(Remains, _plain(value["__class__"]), state)
    # skops builds each ID once, and a plug-in may share the original of this copy.
    return {key: -own if key == "__id__" else _as_remains(own) for key, own in value.items()}


def _call(kind: type, *arguments: Node) -> Node:
    given = _node(tuple, "TupleNode", list(arguments))
    return _node(kind, "ConstructorFromReduceNode", given)


def _plain(value: str | None) -> Node:
    return _node(str, "JsonNode", json.dumps(value)) | {"is_json": True}


def _node(kind: type, loader: str, content: Any) -> Node:
    names = {"__class__": kind.__name__, "__module__": kind.__module__}
    return names | {"__loader__": loader, "content": content}
