"""Which of the types in a stored model may be built without asking. Both readers ask here."""

import importlib
import io
import json
import sys
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from runner.compatibility.moved import current_name
from runner.storage import storable


def is_trusted(name: str, trust: Sequence[str] = (), is_called: bool = False) -> bool:
    """`is_called` is true if the file may call the class, and not only restore an instance."""
    if name.startswith(tuple(f"{module}." for module in trust)):
        return True
    if name.startswith("runner."):
        name = current_name(name)
        return name in storable.RUNNER_CALLABLES or (
            name in storable.RUNNER_CLASSES and not is_called
        )
    if name in storable.SKLEARN_SCORERS:
        return bool(trust)
    return name in storable.OTHER_NAMES | storable.SKLEARN_HELPERS or _is_numeric_class(name)


def types_to_trust(content: bytes) -> list[str]:
    """The types in a skops file that skops does not accept by itself."""
    import skops.io

    return list(skops.io.get_untrusted_types(data=content))


def untrusted_types(content: bytes, types: Sequence[str], trust: Sequence[str] = ()) -> list[str]:
    """Those of the file's `types` that neither the list of storable classes nor `trust` allows."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        called = set(called_types(json.loads(archive.read("schema.json"))))
    return [name for name in types if not is_trusted(name, trust, name in called)]


def is_of_another_version(name: str) -> bool:
    """Whether scikit-learn has no such type any more, or not yet, so that trust would not help."""
    # Nothing is imported for an untrusted name. skops has already imported every estimator.
    module, _, attribute = name.rpartition(".")
    # Up to 1.8, its compiled losses claim a package of their own.
    return name.startswith(("sklearn.", "_loss.Cy")) and not hasattr(
        sys.modules.get(module), attribute
    )


def called_types(schema: Any) -> Iterator[str]:
    """Any kind of node but an object's either calls its type, or hands it to code that may."""
    pending = [schema]
    while pending:
        node = pending.pop()
        if isinstance(node, list):
            pending += node
        elif isinstance(node, dict):
            pending += node.values()
            if isinstance(node.get("__loader__"), str) and node["__loader__"] != "ObjectNode":
                yield f"{node.get('__module__')}.{node.get('__class__')}"


def _is_numeric_class(name: str) -> bool:
    if not name.startswith(tuple(f"{module}." for module in storable.NUMERIC_MODULES)):
        return False
    module, _, attribute = name.rpartition(".")
    try:
        kind = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError):
        return False
    # A module also exposes whatever it imports, so ask where the class was defined.
    return isinstance(kind, type) and kind.__module__ == module
