"""The names that a function reads, found in its bytecode, since a notebook's code has no file."""

import dis
import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import CodeType
from typing import Any, Literal, NamedTuple

Origin = Literal["global", "closure", "import", "other"]
_IGNORED = ("CACHE", "EXTENDED_ARG", "KW_NAMES", "NOP", "PRECALL", "PUSH_NULL")
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_USES_OF_A_KEY = ("BINARY_SUBSCR", "STORE_SUBSCR", "CALL")
_WRITE_MODE = re.compile(r"[wax][bt]?")


@dataclass(frozen=True)
class Reference:
    """A name and the attributes that are taken from it at once, as in `settings.filter.order`."""

    origin: Origin
    """`other` stands for an attribute of a local variable or of a computed value."""
    name: str
    """For an import inside the function, the dotted path of what was imported."""
    attributes: tuple[str, ...]
    key: str | None
    """The text that it is indexed or called with, if that is written out: `environ["HOME"]`."""
    only_writes: bool
    """Whether it is `open`, called with a mode that cannot read."""


class _Step(NamedTuple):
    operation: str
    argument: Any
    start: tuple[int, int]


@functools.lru_cache(maxsize=4096)
def references(code: CodeType) -> tuple[Reference, ...]:
    """Those of a function, and of the functions and comprehensions inside it."""
    blocks = [list(_steps(block)) for block in _nested(code)]
    imports = [binding for steps in blocks for binding in _imports(steps)]
    every = (reference for steps in blocks for reference in _in_block(steps, code, imports))
    return tuple(dict.fromkeys(every))


def _in_block(
    steps: list[_Step], function: CodeType, imports: list[tuple[str, str]]
) -> Iterator[Reference]:
    end = 0
    for position, (operation, name, _) in enumerate(steps):
        roots: list[tuple[Origin, str]] = []
        if operation in _GLOBAL_LOADS:
            roots.append(("global", name))
        elif _loads_variable(operation) and name in function.co_freevars:
            roots.append(("closure", name))
        if operation in _GLOBAL_LOADS or _loads_variable(operation):
            roots += [("import", path) for variable, path in imports if variable == name]
        first = position + 1
        if operation in _ATTRIBUTE_LOADS and position >= end:
            roots, first = [("other", "")], position
        if roots:
            end = first
            while steps[end].operation in _ATTRIBUTE_LOADS:
                end += 1
            attributes = tuple(step.argument for step in steps[first:end])
            only_writes = steps[end - 1].argument == "open" and _has_write_mode(steps[end - 1 :])
            for origin, root in roots:
                yield Reference(origin, root, attributes, _key(steps[end : end + 3]), only_writes)


def _loads_variable(operation: str) -> bool:
    return operation.startswith("LOAD_") and ("FAST" in operation or "DEREF" in operation)


def _key(following: Sequence[_Step]) -> str | None:
    """The "A" of `["A"]`, `("A")` or `("A", default)`."""
    first, *rest = following
    if first.operation != "LOAD_CONST" or not isinstance(first.argument, str) or not rest:
        return None
    has_default = rest[0].operation.startswith("LOAD_") and rest[-1].operation == "CALL"
    is_plain = has_default and rest[0].operation not in _ATTRIBUTE_LOADS
    return first.argument if is_plain or rest[0].operation in _USES_OF_A_KEY else None


def _has_write_mode(steps: Sequence[_Step]) -> bool:
    """Whether the constants that end the call of `steps[0]` include a mode such as "w"."""
    constants: list[Any] = []
    is_method = steps[0].operation in _ATTRIBUTE_LOADS
    for step in steps[1 if is_method else 2 :]:  # the function's first argument is the file
        if step.operation.startswith("CALL") and (0, 0) < step.start <= steps[0].start:
            break  # a call among the arguments starts later in the source
        constants = [*constants, step.argument] if step.operation == "LOAD_CONST" else []
    return any(isinstance(text, str) and _WRITE_MODE.fullmatch(text) for text in constants)


def _imports(steps: list[_Step]) -> Iterator[tuple[str, str]]:
    """Each variable that an import statement sets, with the dotted path of its value."""
    for position, step in enumerate(steps):
        if step.operation != "IMPORT_NAME":
            continue
        level, names = steps[position - 2].argument, steps[position - 1].argument
        module, following = "." * level + step.argument, steps[position + 1 :]
        stores = (later.argument for later in following if later.operation.startswith("STORE_"))
        if names:
            prefix = module if module.endswith(".") else f"{module}."
            yield from zip(stores, (prefix + name for name in names), strict=False)
        elif following[0].operation == "IMPORT_FROM":  # import a.b as c
            yield next(stores), module
        else:
            yield next(stores), module.partition(".")[0]


def _nested(code: CodeType) -> Iterator[CodeType]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return itertools.chain([code], *map(_nested, inner))


def _steps(code: CodeType) -> Iterator[_Step]:
    for instruction in dis.get_instructions(code):
        place = instruction.positions
        is_placed = place is not None and place.col_offset is not None
        start = (place.lineno or 0, place.col_offset or 0) if place and is_placed else (0, 0)
        if pair := re.fullmatch(r"(\w+_FAST)_(\w+_FAST)", instruction.opname):  # from Python 3.13
            for operation, name in zip(pair.groups(), instruction.argval, strict=True):
                yield _Step(operation, name, start)
        elif instruction.opname not in _IGNORED:
            yield _Step(instruction.opname, instruction.argval, start)
