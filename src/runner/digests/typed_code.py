"""Classes and functions that no other process can import, such as those typed into a notebook."""

import dataclasses
import dis
import functools
import inspect
import io
import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

import cloudpickle

from runner.digests.code_digest import code_digest, is_plug_in

_CONSTANTS = (bool, int, float, str)
_DATACLASS_MARKS = {
    id(getattr(dataclasses, name)): name
    for name in ("MISSING", "_FIELD", "_FIELD_CLASSVAR", "_FIELD_INITVAR")
}


def is_typed(value: Any) -> bool:
    """Whether this is a class or function that importing its name would not give."""
    if not isinstance(value, type | FunctionType) or value.__module__ == "builtins":
        return False
    if "__main__" in (value.__module__, _home(value)):
        return True
    if "<" not in value.__qualname__ and not is_plug_in(str(value.__module__)):
        return False
    try:
        found = operator.attrgetter(value.__qualname__)(sys.modules[value.__module__])
    except (KeyError, AttributeError):
        return True
    return getattr(found, "__func__", found) is not value


def behaviour(code: Any, with_data: bool) -> list[Any]:
    """What decides how a class or function behaves: its compiled form, and all that it refers to.

    Without `with_data`, only other code and constants count among the things referred to.
    """
    if isinstance(code, type):
        members = {
            name: own
            for name, member in vars(code).items()
            for own in [_functions_in(member) or member]
            if _functions_in(member) or (with_data and not _is_bookkeeping(name, member))
        }
        return [code.__bases__, sorted(members.items())]
    if not isinstance(code, FunctionType):  # such as one under functools.cache
        return [getattr(code, "__wrapped__", None)]
    steps = list(_instructions(code.__code__))
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    read = {name: code.__globals__[name] for name in names if name in code.__globals__}
    if not with_data:
        written = {step.argval for step in steps if step.opname == "STORE_GLOBAL"}
        kinds = (type, FunctionType, *_CONSTANTS)
        read = {n: own for n, own in read.items() if isinstance(own, kinds) and n not in written}
        return [compiled(code.__code__), sorted(read.items())]
    imported = [code_digest(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
    cells = []
    for cell in code.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            cells.append(cell.cell_contents)
    defaults = code.__defaults__, code.__kwdefaults__
    return [compiled(code.__code__), sorted(read.items()), imported, cells, defaults, vars(code)]


class CopyingPickler(cloudpickle.CloudPickler):
    """Stores typed code itself, and not its name. `typed` lists the names of what it has met."""

    def __init__(self, file: Any, buffer_callback: Callable[[Any], None] | None = None) -> None:
        super().__init__(file, protocol=5, buffer_callback=buffer_callback)
        self.typed: list[str] = []

    def reducer_override(self, value: Any) -> Any:
        if id(value) in _DATACLASS_MARKS:  # compared by identity; cloudpickle 2 would copy them
            return getattr, (dataclasses, _DATACLASS_MARKS[id(value)])
        reduced = super().reducer_override(value)
        if not is_typed(value):
            return reduced
        self.typed.append(value.__name__)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            # Given its tracking ID, loading would overwrite the user's live class with the stored
            # one, whose methods no longer see the notebook's variables.
            make, (*arguments, _tracking_id, extra), *rest = reduced
            return (make, (*arguments, None, extra), *rest)
        return reduced


def pickled(value: Any, buffer_callback: Callable[[Any], None] | None = None) -> bytes:
    """A pickle that opens in a process which has never seen the typed code inside it."""
    file = io.BytesIO()
    CopyingPickler(file, buffer_callback).dump(value)
    return file.getvalue()


def _home(code: Any) -> str | None:
    """Where a function was written, whatever `functools.wraps` has made it claim."""
    return code.__globals__.get("__name__") if isinstance(code, FunctionType) else None


def _functions_in(member: Any) -> list[Any]:
    if isinstance(member, property):
        return [member.fget, member.fset]
    if isinstance(member, functools.cached_property):
        return [member.func]
    if isinstance(member, staticmethod | classmethod):
        return [member.__func__]
    return [member] if isinstance(member, FunctionType) else []


def _is_bookkeeping(name: str, member: Any) -> bool:
    return name.startswith(("__", "_abc_")) or inspect.ismemberdescriptor(member)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from _own_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


@functools.lru_cache(maxsize=1024)
def _own_instructions(code: CodeType) -> list[dis.Instruction]:
    kinds = ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL", "IMPORT_NAME")
    return [step for step in dis.get_instructions(code) if step.opname in kinds]


def compiled(code: CodeType) -> list[Any]:
    """Without its file and lines, which change each time that a notebook's cell is run."""
    constants = [compiled(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    names = code.co_names, code.co_varnames, code.co_argcount, code.co_kwonlyargcount
    return [code.co_code, code.co_exceptiontable, constants, names]
