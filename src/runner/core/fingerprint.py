"""Digests of content: values, the settings of parts, and the code and libraries behind them."""

import dataclasses
import datetime
import functools
import hashlib
import inspect
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from runner.core.code_digest import code_digest

_SCALARS = (type(None), bool, int, float, str, bytes, PurePath, datetime.date, datetime.timedelta)


def fingerprint(value: Any) -> str:
    """A hex digest that changes when `value`, or the code of any part inside it, changes."""
    digest = hashlib.sha256()
    _feed(digest, value)
    return digest.hexdigest()[:32]


def files_fingerprint(paths: Iterable[Path]) -> str:
    """A digest of the files' paths and bytes."""
    digests = []
    for path in sorted(paths):
        with path.open("rb") as file:
            digests.append((path, hashlib.file_digest(file, "sha256").digest()))
    return fingerprint(digests)


def _feed(digest: "hashlib._Hash", value: Any) -> None:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, _SCALARS):
        text = f"{type(value).__name__}:{value!s}:{getattr(value, 'tzinfo', '')}"
        digest.update(f"{len(text)}:{text}".encode(errors="surrogatepass"))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(f"array{value.dtype}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
    elif isinstance(value, list | tuple):
        digest.update(f"list{len(value)}".encode())
        for item in value:
            _feed(digest, item)
    else:
        _feed(digest, _content(value))


def _content(value: Any) -> Any:
    """What identifies a value, in simpler terms."""
    if isinstance(value, np.ndarray):
        codes, distinct = pd.factorize(value.ravel())
        return ["objects", value.shape, codes, distinct.tolist()]
    if isinstance(value, pd.DataFrame):
        return [[name, column.to_numpy()] for name, column in value.items()]
    if isinstance(value, pd.Categorical):
        # Unused categories, and their order, say nothing about the data.
        codes, distinct = pd.factorize(value.codes)
        return [codes, [value.categories[code] if code >= 0 else None for code in distinct]]
    if isinstance(value, pd.Series):
        return [value.to_numpy(), value.index]
    if isinstance(value, pd.Index):
        return value.to_numpy()
    if isinstance(value, Mapping):
        return ["mapping", sorted(value.items(), key=lambda item: str(item[0]))]
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isclass(value) or inspect.isroutine(value):
        module = value.__module__ or "builtins"
        # Code typed into a notebook has no file, so its compiled form stands in for the source.
        typed = module == "__main__" or "<" in value.__qualname__
        code = cloudpickle.dumps(value) if typed else None
        return [module, value.__qualname__, code_digest(module), code]
    if isinstance(known := getattr(value, "fingerprint", None), str):
        return known
    if hasattr(value, "get_params") or dataclasses.is_dataclass(value):
        return [type(value), _state(value)]
    return [type(value), cloudpickle.dumps(value)]


def _state(part: Any) -> dict[str, Any]:
    """A part's settings and whatever else it holds: a subclass may keep more than it declares."""
    kind = type(part)
    slots = [
        name
        for base in kind.__mro__[:-1]
        for name, member in vars(base).items()
        if inspect.ismemberdescriptor(member)
    ]
    declared = (
        [field.name for field in dataclasses.fields(part)] if dataclasses.is_dataclass(part) else []
    )
    state = {
        name: getattr(part, name, None)
        for name in (*getattr(part, "__dict__", ()), *slots, *declared)
        if not isinstance(getattr(kind, name, None), functools.cached_property)
    }
    if hasattr(part, "get_params"):
        state |= part.get_params(deep=False)
    # In a setting, order can matter: the first member of a vote wins a tie.
    return {name: [own, list(own)] if isinstance(own, dict) else own for name, own in state.items()}
