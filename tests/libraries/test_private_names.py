"""Only `runner.libraries` uses other libraries' private names.

import-linter cannot check this: it sees a library as one module, and sees no attributes.
"""

import ast
import sys
from pathlib import Path

import pytest

import runner

PACKAGE = Path(runner.__file__).parent
DOCUMENTED = {"_exit", "_asdict", "_fields", "_replace"}
"""Public names of the standard library, despite their underscore."""
LOOKUPS = {"getattr", "hasattr", "setattr", "import_module", "import_extra", "resolve_name"}


def defined_in(tree):
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
                yield name
            case ast.Attribute(ast.Name("self" | "cls"), name, ast.Store()):
                yield name


def paths_in(node):
    match node:
        case ast.Import(names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module, names):
            return [f"{module}.{alias.name}" for alias in names]
        case ast.Attribute(_, name):
            return [name]
        case ast.Call(ast.Name(name) | ast.Attribute(_, name), arguments) if name in LOOKUPS:
            return [str(text.value) for text in arguments[:2] if isinstance(text, ast.Constant)]
    return []


def foreign_private_names(tree, defined):
    """An attribute counts as another library's if the runner defines nothing of that name."""
    for node in ast.walk(tree):
        is_import = isinstance(node, ast.Import | ast.ImportFrom)
        for parts in (path.split(".") for path in paths_in(node)):
            if is_import and parts[0] in ("runner", *sys.stdlib_module_names):
                continue
            for name in parts:
                is_private = name.startswith("_") and not name.endswith("__")
                if is_private and (is_import or name not in defined):
                    yield name


def test_private_names_of_libraries_stay_in_their_modules():
    files = [file for file in PACKAGE.rglob("*.py") if file.parent != PACKAGE / "libraries"]
    trees = {str(file.relative_to(PACKAGE)): ast.parse(file.read_text("utf-8")) for file in files}
    defined = DOCUMENTED.union(*map(defined_in, trees.values()))
    uses = [
        (file, name)
        for file, tree in trees.items()
        for name in foreign_private_names(tree, defined)
    ]
    assert len(trees) > 100 and uses == [], "Move these uses to runner/libraries/."


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("from hydra._internal.utils import run", ["_internal"]),
        ("import ray._private.node", ["_private"]),
        ("from wfdb.io import _signal", ["_signal"]),
        ("pyfunc._enforce_schema = patched", ["_enforce_schema"]),
        ("importlib.import_module('launcher._core')", ["_core"]),
        ("hasattr(model, '_run_search')", ["_run_search"]),
        ("def _helper(): ...\nother._helper(other.__dict__)", []),
    ],
)
def test_the_check_finds_each_kind_of_use(code, expected):
    tree = ast.parse(code)
    assert list(foreign_private_names(tree, set(defined_in(tree)))) == expected
