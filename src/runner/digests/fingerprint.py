"""Digests of content: values, the settings of parts, and the code and libraries behind them."""

import copyreg
import dataclasses
import datetime
import functools
import hashlib
import inspect
import sys
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from runner.digests.code_digest import code_digest, is_plug_in
from runner.digests.typed_code import behaviour, is_typed, pickled

SCALARS = (type(None), bool, int, float, str, bytes, PurePath, datetime.date, datetime.timedelta)


def fingerprint(value: Any, exact: bool = False) -> str:
    """A hex digest that changes when `value`, or the code of any part inside it, changes.

    If `exact`, so it does with the order of a dict and the index of a table.
    """
    return Walk().digest_of(value, exact)


def files_fingerprint(paths: Iterable[Path]) -> str:
    """A digest of the files' paths and bytes."""
    digests = []
    for path in sorted(paths):
        with path.open("rb") as file:
            digests.append((path, hashlib.file_digest(file, "sha256").digest()))
    return fingerprint(digests)


def added_fields(value: Any, released: Collection[str]) -> list[tuple[str, Any]]:
    """The name and value of each other field of a dataclass that differs from its default.

    A stored digest covers the released fields and these, so adding a field changes no old digest.
    """
    added = []
    for field in sorted(dataclasses.fields(value), key=lambda field: field.name):
        if field.name not in released:
            factory, content = field.default_factory, getattr(value, field.name)
            default = field.default if factory is dataclasses.MISSING else factory()
            if default is dataclasses.MISSING or fingerprint(content) != fingerprint(default):
                added.append((field.name, content))
    return added


class Walk:
    """One pass through a value and all that it holds.

    It is `exact` inside a user's code and objects, where the order of a dict or the index of a
    table may matter too.
    """

    def __init__(self) -> None:
        self._met: dict[tuple[int, str], tuple[Any, str]] = {}

    def digest_of(self, value: Any, exact: bool) -> str:
        digest = hashlib.sha256()
        self._feed(digest, value, exact)
        return digest.hexdigest()[:32]

    def _feed(self, digest: "hashlib._Hash", value: Any, exact: bool) -> None:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, SCALARS):
            text = f"{type(value).__name__}:{value!s}:{getattr(value, 'tzinfo', '')}"
            digest.update(f"{len(text)}:{text}".encode(errors="surrogatepass"))
        elif isinstance(value, np.ma.MaskedArray):
            # A copy, since `np.ma.masked` itself refuses to give its fill value.
            fill = np.ma.MaskedArray(value).fill_value
            self._feed(digest, ["masked", value.data, np.ma.getmaskarray(value), fill], exact)
        elif isinstance(value, np.ndarray) and value.dtype != object:
            digest.update(f"array{value.dtype}{value.shape}".encode())
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif isinstance(value, list | tuple):
            digest.update(f"list{len(value)}".encode())
            for item in value:
                self._feed(digest, item, exact)
        else:
            self._feed(digest, self._content(value, exact), exact)

    def _content(self, value: Any, exact: bool) -> Any:
        """What identifies a value, in simpler terms."""
        if isinstance(value, np.ndarray):
            try:
                codes, distinct = pd.factorize(value.ravel())
            except TypeError:  # cells that hold lists or arrays
                return ["objects", value.shape, list(value.ravel())]
            return ["objects", value.shape, codes, distinct.tolist()]
        if isinstance(value, pd.DataFrame):
            columns = [[name, column.to_numpy()] for name, column in value.items()]
            return [columns, value.index, list(map(str, value.dtypes))] if exact else columns
        if isinstance(value, pd.Categorical):
            # Unused categories, and their order, say nothing about the data.
            codes, distinct = pd.factorize(value.codes)
            return [codes, [value.categories[code] if code >= 0 else None for code in distinct]]
        if isinstance(value, pd.Series):
            return [value.to_numpy(), value.index]
        if isinstance(value, pd.Index):
            return [value.to_numpy(), list(value.names)] if exact else value.to_numpy()
        if isinstance(value, Mapping):
            items = list(value.items())
            return ["mapping", items if exact else sorted(items, key=lambda item: str(item[0]))]
        if isinstance(value, set | frozenset):
            return sorted(self.digest_of(item, exact) for item in value)
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if inspect.ismethod(value):
            return [value.__func__, value.__self__]
        if inspect.ismodule(value):
            return [value.__name__, code_digest(value.__name__)]
        if inspect.isclass(value) or (inspect.isroutine(value) and hasattr(value, "__qualname__")):
            return self._once(value, self._code)
        if isinstance(known := getattr(value, "fingerprint", None), str):
            return known
        if hasattr(value, "get_params") or dataclasses.is_dataclass(value):
            return self._once(value, _part) if exact else _part(value)
        return self._once(value, self._reduced)

    def _once(self, value: Any, describe: Callable[[Any], Any], purpose: str = "") -> str:
        """Code and unknown objects may refer to each other in circles."""
        if (key := (id(value), purpose)) not in self._met:
            self._met[key] = value, "itself"
            self._met[key] = value, self.digest_of(describe(value), exact=True)
        return self._met[key][1]

    def _code(self, value: Any) -> list[Any]:
        module = getattr(value, "__module__", None) or "builtins"
        if module == "__main__":  # a notebook has no file, so its bytecode stands for its source
            return [value.__qualname__, behaviour(value, with_data=True)]
        named = [module, value.__qualname__, code_digest(module)]
        if is_typed(value):
            return [*named, behaviour(value, with_data=True)]
        # A plug-in's file may have been edited since it was imported.
        return [*named, behaviour(value, with_data=False)] if is_plug_in(module) else named

    def _reduced(self, value: Any) -> list[Any]:
        """What a pickle would hold. Its bytes also hold addresses, which differ between runs."""
        torch = sys.modules.get("torch")
        if torch and isinstance(value, torch.Tensor):
            if torch.nn.parameter.is_lazy(value):
                return [type(value)]
            plain = value.detach().cpu().to_dense()
            plain = plain.float() if plain.dtype == torch.bfloat16 else plain
            return [type(value), str(value.dtype), value.requires_grad, plain.numpy()]
        if isinstance(value, weakref.ref):
            return [value()]
        try:
            reduce: Any = copyreg.dispatch_table.get(type(value))
            parts = reduce(value) if reduce else value.__reduce_ex__(4)
        except TypeError:
            return [type(value), pickled(value)]
        if isinstance(parts, str):
            return [type(value), parts]
        return [
            type(value),
            *(list(part) if isinstance(part, Iterator) else part for part in parts),
        ]


def _part(value: Any) -> list[Any]:
    return [type(value), state_of(value)]


def state_of(part: Any) -> dict[str, Any]:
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
