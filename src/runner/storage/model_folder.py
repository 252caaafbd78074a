"""A stored model: `model.json`, the parts in skops' format, and the file that MLflow looks for.

Nothing is pickled. Loading builds only the project's own types and scikit-learn's, unless the user
names more.
"""

import importlib
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from runner.core.errors import DataError
from runner.core.moved import current_name
from runner.core.text import some_of
from runner.storage.files import read_json, replacing, write_json, write_text
from runner.storage.provenance import package_versions
from runner.storage.run_folder import require_known_format

FORMAT_VERSION = 1
RECORD = "model.json"
_PARTS = "pipeline.skops"
_TRUSTED = ("runner.models", "runner.features", "runner.signal", "runner.core", "sklearn")
_TRUSTED_NAMES = ("numpy.dtype", "functools.partial", "builtins.frozenset")


def write_model(folder: Path, parts: dict[str, Any], facts: dict[str, Any]) -> None:
    import skops.io

    with replacing(folder / _PARTS) as temporary:
        skops.io.dump(parts, temporary, compression=zipfile.ZIP_DEFLATED, compresslevel=1)
    versions = package_versions()
    flavour = {"loader_module": "runner.api", "python_version": versions["python"]}
    write_text(folder / "MLmodel", yaml.safe_dump({"flavors": {"python_function": flavour}}))
    write_json(folder / RECORD, {"format_version": FORMAT_VERSION, **facts, "versions": versions})


def has_model(folder: Path) -> bool:
    return (folder / RECORD).is_file()  # which is written last


def read_model(folder: Path, trust: Sequence[str] = ()) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parts, and the facts of `model.json`."""
    import skops.io

    facts = read_json(folder / RECORD)
    if not facts:
        raise DataError(f"There is no saved model in {folder}. Run again with save_model=true.")
    require_known_format(facts.get("format_version"), FORMAT_VERSION, folder)
    try:
        needed = skops.io.get_untrusted_types(file=folder / _PARTS)
    except (OSError, zipfile.BadZipFile, KeyError, ValueError) as error:
        raise DataError(f"The model in {folder} is damaged ({error}). Save it again.") from error
    if unknown := [name for name in needed if not _is_trusted(name, trust)]:
        modules = ",".join(sorted({name.rpartition(".")[0] for name in unknown}))
        raise DataError(
            f"The model holds {some_of(unknown)}, and loading it would run that code. "
            f"If you trust it, add 'trust=[{modules}]'."
        )
    try:
        return skops.io.load(folder / _PARTS, trusted=needed), facts
    except (ImportError, zipfile.BadZipFile) as error:
        raise DataError(
            f"Cannot load the model in {folder}: {error}. A plug-in's module must be installed, "
            "in the working folder, or in the folder given by --config-dir."
        ) from error


def _is_trusted(name: str, trust: Sequence[str]) -> bool:
    if name in _TRUSTED_NAMES or name.startswith(tuple(f"{module}." for module in trust)):
        return True
    if not name.startswith(tuple(f"{package}." for package in _TRUSTED)):
        return False
    # A trusted module also exposes whatever it imports, so ask where the class was defined.
    module, _, attribute = current_name(name).rpartition(".")
    try:
        found = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError):
        return False
    return isinstance(found, type) and found.__module__ == module
