"""A stored model: `model.json`, the parts in skops' format, and the file that MLflow looks for.

Loading builds only the project's own types, scikit-learn's and torch's layers, unless the user
names more. What skops cannot hold, such as a notebook's code, is a pickle that opens only on trust.
"""

import importlib
import io
import logging
import pickle
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import yaml

from runner.core.errors import DataError
from runner.core.moved import current_name
from runner.core.text import some_of
from runner.core.typed_code import CopyingPickler
from runner.models.networks.stored_tensors import without_torch_values
from runner.storage.files import read_json, replacing, write_json, write_text
from runner.storage.provenance import package_versions
from runner.storage.run_folder import require_known_format

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
RECORD = "model.json"
_PARTS = "pipeline.skops"
_PICKLE = "pipeline.pickle"
_TRUSTED = (
    *("runner.models", "runner.features", "runner.signal", "runner.core"),
    *("sklearn", "torch.nn.modules"),
)
_TRUSTED_NAMES = (
    *("torch.nn.functional.relu", "torch._C._nn.gelu"),  # which transformer layers hold
    *("numpy.dtype", "functools.partial", "builtins.frozenset", "collections.OrderedDict"),
    *(
        f"{fabric}.utilities.data.AttributeDict"
        for fabric in ("lightning_fabric", "lightning.fabric")
    ),
)
_PICKLE_WORDS = ("__main__", "pickle")
"""Trust in any module's name must not open a pickle, which can run whatever it likes."""
Parts = dict[str, Any]


def write_model(
    folder: Path, parts: Parts, facts: dict[str, Any], works: Callable[[Parts], bool] | None = None
) -> None:
    """`works` tells whether parts that were read back do what the given ones do."""
    pickler = CopyingPickler(content := io.BytesIO())
    try:
        pickler.dump(parts)
    except (pickle.PicklingError, TypeError) as error:
        raise DataError(
            f"The fitted model cannot be stored ({error}). Leave save_model off, or let it drop "
            "that in its __getstate__."
        ) from error
    (folder / RECORD).unlink(missing_ok=True)
    if not pickler.typed and _write_parts(folder, parts, works):
        (folder / _PICKLE).unlink(missing_ok=True)
    else:
        (folder / _PARTS).unlink(missing_ok=True)
        with replacing(folder / _PICKLE) as temporary:
            temporary.write_bytes(content.getbuffer())
        facts = facts | {"pickled_code": list(dict.fromkeys(pickler.typed))}
    versions = package_versions()
    flavour = {"loader_module": "runner.api", "python_version": versions["python"]}
    write_text(folder / "MLmodel", yaml.safe_dump({"flavors": {"python_function": flavour}}))
    write_json(folder / RECORD, {"format_version": FORMAT_VERSION, **facts, "versions": versions})


def _write_parts(folder: Path, parts: Parts, works: Callable[[Parts], bool] | None) -> bool:
    """False if skops cannot hold them. It may store foreign objects wrongly, so they are tried."""
    import skops.io

    try:
        with replacing(folder / _PARTS) as temporary:
            plain = without_torch_values(parts)
            skops.io.dump(plain, temporary, compression=zipfile.ZIP_DEFLATED, compresslevel=1)
        needed = skops.io.get_untrusted_types(file=folder / _PARTS)
        if plain is parts and all(_is_trusted(name, ()) for name in needed):
            return True
        loaded = skops.io.load(folder / _PARTS, trusted=needed)
        return works is None or works(loaded)
    except (OSError, MemoryError):
        raise
    except Exception as error:  # foreign objects fail in their own ways
        log.debug("skops cannot hold this model:", exc_info=error)
        return False


def has_model(folder: Path) -> bool:
    return (folder / RECORD).is_file()  # which is written last


def needed_trust(folder: Path) -> list[str]:
    """What `trust` must name for this model to load."""
    import skops.io

    if (code := read_json(folder / RECORD).get("pickled_code")) is not None:
        return [_PICKLE_WORDS[not code]]
    needed = skops.io.get_untrusted_types(file=folder / _PARTS)
    return sorted({name.rpartition(".")[0] for name in needed if not _is_trusted(name, ())})


def read_model(folder: Path, trust: Sequence[str] = ()) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parts, and the facts of `model.json`."""
    import skops.io

    facts = read_json(folder / RECORD)
    if not facts:
        raise DataError(f"There is no saved model in {folder}. Run again with save_model=true.")
    require_known_format(facts.get("format_version"), FORMAT_VERSION, folder)
    trust = [trust] if isinstance(trust, str) else trust
    if "pickled_code" in facts:
        return _read_pickle(folder, facts, trust), facts
    try:
        needed = skops.io.get_untrusted_types(file=folder / _PARTS)
    except (OSError, zipfile.BadZipFile, KeyError, ValueError) as error:
        raise DataError(f"The model in {folder} is damaged ({error}). Save it again.") from error
    if unknown := [name for name in needed if not _is_trusted(name, trust)]:
        modules = ",".join(needed_trust(folder))
        raise DataError(
            f"The model holds {some_of(unknown)}, and loading it would run that code. "
            f"If you trust it, add 'trust=[{modules}]'."
        )
    try:
        return skops.io.load(folder / _PARTS, trusted=needed), facts
    except (ImportError, AttributeError, zipfile.BadZipFile) as error:
        raise DataError(
            f"Cannot load the model in {folder}: {error}. A plug-in's module must be installed, "
            "in the working folder, or in the folder given by --config-dir."
        ) from error


def _read_pickle(folder: Path, facts: dict[str, Any], trust: Sequence[str]) -> Parts:
    code = facts["pickled_code"]
    if not set(trust) & set(_PICKLE_WORDS):
        held = f"the code of {some_of(code)}" if code else "objects that skops cannot store"
        raise DataError(
            f"The model holds {held}, as a pickle, and loading it could run any code. "
            f"If you trust it, add 'trust=[{_PICKLE_WORDS[not code]}]'."
        )
    made_by = facts["versions"]["python"]
    if code and made_by.split(".")[:2] != package_versions()["python"].split(".")[:2]:
        raise DataError(f"The model holds compiled code, which runs only in Python {made_by}.")
    try:
        return dict(pickle.loads((folder / _PICKLE).read_bytes()))
    except (OSError, ImportError, AttributeError, EOFError, pickle.UnpicklingError) as error:
        raise DataError(
            f"Cannot load the model in {folder}: {error}. Install what it uses, or save it again."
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
