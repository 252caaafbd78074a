"""A digest of the code a module runs: its source, and that of the modules it imports."""

import ast
import hashlib
import importlib.machinery
import importlib.metadata
import importlib.util
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from runner.compatibility.moved import current_name, homes_of

_IMPORT = re.compile(
    r"^[ \t]*(from[ \t]+[\w.]+[ \t]+import[ \t]+(?:\([^)]*\)|[^\n]+)|import[ \t]+[^\n]+)", re.M
)
_OPTIONAL_IMPORT = re.compile(r"import_extra\(\s*\"([\w.]+)\"")
_DISTRIBUTIONS = {
    "sklearn": "scikit-learn",
    "hydra": "hydra-core",
    "yaml": "PyYAML",
    "PIL": "pillow",
    "pywt": "PyWavelets",
}
_plug_in_sources: dict[str, tuple[Path, bytes]] = {}


def forget_edited_plug_ins() -> None:
    """A plug-in may be edited between a notebook's runs. Code and digest must change together."""
    if all(path.is_file() and path.read_bytes() == old for path, old in _plug_in_sources.values()):
        return
    for module, (path, _) in _plug_in_sources.items():  # all, since they may import one another
        if module != "__main__":
            sys.modules.pop(module, None)
            # Bytecode is matched by size and whole seconds, which a quick edit can leave the same.
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(path))).unlink()
    _plug_in_sources.clear()
    code_digest.cache_clear()
    _describe.cache_clear()


def has_met_plug_ins() -> bool:
    """Whether any digest so far has covered a user's own code."""
    return bool(_plug_in_sources)


@cache
def code_digest(module: str) -> str:
    """Follows imports, lazy ones too, without running them. Libraries count by their version."""
    found: dict[str, str] = {}
    pending = [current_name(module)]
    while pending:
        name = pending.pop()
        if name not in found:
            found[name], imported = _describe(name)
            pending.extend(imported)
    described = sorted({text for text in found.values() if text})
    return hashlib.sha256("\n".join([sys.version, *described]).encode()).hexdigest()


@cache
def library_version(package: str) -> str:
    """The installed version of an import package, or empty text."""
    try:
        return importlib.metadata.version(_DISTRIBUTIONS.get(package, package))
    except (importlib.metadata.PackageNotFoundError, ValueError):
        return ""


@cache
def is_plug_in(module: str) -> bool:
    """Whether it is the user's own, and not the runner's, Python's or an installed library's."""
    package = module.partition(".")[0]
    if package == "runner" or package in sys.stdlib_module_names:
        return False
    file = Path(getattr(sys.modules.get(package), "__file__", None) or "")
    return not _is_installed(file)


@cache
def _describe(module: str) -> tuple[str, tuple[str, ...]]:
    package = module.partition(".")[0]
    if not package or package in sys.stdlib_module_names:
        return "", ()
    if package != "runner" and _is_library(package):
        return f"{package}=={library_version(package)}", ()
    path = _source_file(module)
    if path is None or (package == "hydra_plugins" and _is_installed(path)):
        return "", ()  # Hydra's launchers share that namespace, and have no part in a result
    source = path.read_bytes()
    if package != "runner":
        _plug_in_sources[module] = path, source
    parent = module if path.stem == "__init__" else module.rpartition(".")[0]
    imported = _imports(source.decode(errors="replace"), parent)
    if package != "runner":  # a plug-in may use the paths of an earlier release
        imported = tuple(home for name in imported for home in homes_of(name))
    return f"{module}:{hashlib.sha256(source).hexdigest()}", imported


@cache
def _is_library(package: str) -> bool:
    """Installed somewhere with a version. An editable install counts by its source instead."""
    path = _source_file(package)
    return (path is None or _is_installed(path)) and bool(library_version(package))


def _is_installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _source_file(module: str) -> Path | None:
    package, *inner = module.split(".")
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):  # such as a notebook's __main__
        return None
    for part in inner:
        if spec is None or spec.submodule_search_locations is None:
            return None
        spec = importlib.machinery.PathFinder.find_spec(part, list(spec.submodule_search_locations))
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def _imports(source: str, parent: str) -> tuple[str, ...]:
    # Parsing only the import statements is many times faster than parsing whole files.
    names: list[str] = _OPTIONAL_IMPORT.findall(source)
    for statement in _IMPORT.findall(source):
        try:
            node = ast.parse(statement).body[0]
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), parent)
                names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
        except (SyntaxError, ImportError):  # prose in a docstring that looks like an import
            continue
    return tuple(names)
