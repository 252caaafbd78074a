"""A stored model: `model.json`, the parts in skops' format, and the files that MLflow looks for.

Loading builds only scikit-learn's estimators and the classes in `storable.py`, unless the user
names more. What skops cannot hold, such as a notebook's code, is a pickle that opens only on trust.
"""

import hashlib
import io
import json
import logging
import pickle
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from runner.compatibility.old_imports import without_warnings
from runner.core.errors import DataError, UserError
from runner.models.frozen.base import NotFreezable
from runner.models.networks.stored_tensors import without_torch_values
from runner.storage.checksums import checksums_of, damaged_files, is_damaged
from runner.storage.files import json_text, read_json, replacing, write_json
from runner.storage.freezing import with_frozen_estimators
from runner.storage.mlflow_files import (
    ENVIRONMENT_FILES,
    SERVING_FILES,
    Interface,
    write_mlflow_files,
)
from runner.storage.plain_parts import NotPlain, read_plain
from runner.storage.provenance import package_versions
from runner.storage.requirements import NotingPickler, version_advice, versions_behind
from runner.storage.run_folder import require_known_format
from runner.storage.skops_migration import migrated
from runner.storage.trust import is_of_another_version, types_to_trust, untrusted_types
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

FORMAT_VERSION = 2
"""Format 1 held fitted estimators in scikit-learn's own layout, and had no probes."""
RECORD = "model.json"
_CHECKSUMS = "checksums.json"
"""Not in the record, which is the same for equal models, while skops's bytes never are."""
_PARTS = "pipeline.skops"
_PICKLE = "pipeline.pickle"
_PICKLE_WORDS = ("__main__", "pickle")
"""Trust in any module's name must not open a pickle, which can run whatever it likes."""
_PLUG_IN_ADVICE = (
    "A plug-in's module must be installed, in the working folder, or in the folder given by "
    "--config-dir."
)
Parts = dict[str, Any]
Check = Callable[[Parts], bool]


def write_model(
    folder: Path,
    parts: Parts,
    facts: dict[str, Any],
    works: Check | None = None,
    interface: Interface | None = None,
    attachments: Mapping[str, bytes] | None = None,
) -> None:
    """`works` tells whether other parts, such as those read back, do what the given ones do."""
    parts = _frozen_if_alike(parts, works)
    pickler = NotingPickler(content := io.BytesIO())
    try:
        pickler.dump(parts)
    except (pickle.PicklingError, TypeError) as error:
        raise DataError(
            f"The fitted model cannot be stored ({error}). Leave save_model off, or let it drop "
            "that in its __getstate__."
        ) from error
    (folder / RECORD).unlink(missing_ok=True)
    files = dict(attachments or {})
    if not pickler.typed and _write_parts(folder, parts, works):
        (folder / _PICKLE).unlink(missing_ok=True)
    else:
        (folder / _PARTS).unlink(missing_ok=True)
        files[_PICKLE] = content.getvalue()
        facts = facts | {"pickled_code": list(dict.fromkeys(pickler.typed))}
    for name, data in files.items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(data)
    versions = versions_behind(pickler.packages)
    write_mlflow_files(folder, versions, interface)
    checksums = checksums_of(folder, [_PARTS, *files, *SERVING_FILES])
    checksums[RECORD] = _checksum_of_facts(facts)
    write_json(folder / _CHECKSUMS, checksums)
    record = {"format_version": FORMAT_VERSION, **facts, "versions": versions}
    write_json(folder / RECORD, record | {"has_checksums": True})


def _checksum_of_facts(facts: dict[str, Any]) -> str:
    """Of the entries of model.json that decide predictions, as they are read back."""
    others = ("format_version", "versions", "has_checksums")
    stored = json.loads(json_text({key: facts[key] for key in facts if key not in others}))
    return hashlib.sha256(json.dumps(stored, sort_keys=True).encode()).hexdigest()


def _damaged_model_files(folder: Path, facts: dict[str, Any]) -> list[str]:
    if not facts.get("has_checksums"):  # an earlier release may have written over a newer model
        return []
    if not (checksums := read_json(folder / _CHECKSUMS)):
        return [_CHECKSUMS] if (folder / _CHECKSUMS).exists() else []
    expected = checksums.pop(RECORD, None)
    is_altered = expected is not None and expected != _checksum_of_facts(facts)
    return [RECORD] * is_altered + damaged_files(folder, checksums)


def _frozen_if_alike(parts: Parts, works: Check | None) -> Parts:
    frozen: Parts = with_frozen_estimators(parts)
    try:
        if frozen is parts or works is None or works(frozen):
            return frozen
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        log.debug("The frozen model fails:", exc_info=error)
    log.warning(
        "warning: this model does not answer alike as plain arrays. It is stored as scikit-learn "
        "keeps it, and may open only under this version of scikit-learn."
    )
    return parts


def _write_parts(folder: Path, parts: Parts, works: Check | None) -> bool:
    """False if skops cannot hold them. It may store foreign objects wrongly, so they are tried."""
    import skops.io

    try:
        with replacing(folder / _PARTS) as temporary:
            plain = without_torch_values(parts)
            skops.io.dump(plain, temporary, compression=zipfile.ZIP_DEFLATED, compresslevel=1)
        needed = types_to_trust(content := (folder / _PARTS).read_bytes())
        if plain is parts and not untrusted_types(content, needed):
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


def is_model_whole(folder: Path) -> bool:
    """Whether a model is there, with all of its files as they were written."""
    if not (facts := read_json(folder / RECORD)) or _damaged_model_files(folder, facts):
        return False
    # Users may edit these, so they have no checksums.
    return all(
        (folder / name).is_file() and not is_damaged(folder, name, {}) for name in ENVIRONMENT_FILES
    )


def needed_trust(folder: Path) -> list[str]:
    """What `trust` must name for this model to load."""
    facts = read_json(folder / RECORD)
    if (code := facts.get("pickled_code")) is not None:
        return [_PICKLE_WORDS[not code]]
    content = _migrated(folder, facts)
    return _untrusted_modules(content, types_to_trust(content))


def read_model(folder: Path, trust: Sequence[str] = ()) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parts, and the facts of `model.json`."""
    facts = read_json(folder / RECORD)
    if not facts and has_model(folder):
        raise _damage(folder, f"{RECORD} cannot be read")
    if not facts:
        raise DataError(f"There is no saved model in {folder}. Run again with save_model=true.")
    require_known_format(facts.get("format_version"), FORMAT_VERSION, folder)
    if damaged := [
        name for name in _damaged_model_files(folder, facts) if name not in SERVING_FILES
    ]:
        raise _damage(folder, f"{damaged[0]} is missing, cut short or changed")
    trust = [trust] if isinstance(trust, str) else trust
    with _foreign_state(folder, facts), without_warnings():
        if "pickled_code" in facts:
            return _read_pickle(folder, facts, trust), facts
        try:
            return _read_parts(_migrated(folder, facts), trust), facts
        except NotFreezable:  # which leaves it to scikit-learn, as for any other estimator of its
            return _read_parts((folder / _PARTS).read_bytes(), trust), facts


def unusable(folder: Path, facts: dict[str, Any], error: Exception) -> DataError:
    """For a model that does not open or predict. It names the versions that the model needs."""
    reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    advice = "Save it again."
    if differences := version_advice(facts.get("versions", {})):
        advice = f"{differences} Install those versions, or save it again."
    if isinstance(error, ImportError) or (not differences and isinstance(error, AttributeError)):
        advice = f"{_PLUG_IN_ADVICE} {differences}".strip()
    return DataError(f"Cannot load the model in {folder}: {reason}. {advice}")


@contextmanager
def _foreign_state(folder: Path, facts: dict[str, Any]) -> Iterator[None]:
    """Other libraries rebuild their objects here, and fail in their own ways."""
    from sklearn.exceptions import InconsistentVersionWarning

    try:
        with warnings.catch_warnings():
            if facts.get("probes"):  # they tell whether the version matters
                warnings.simplefilter("ignore", InconsistentVersionWarning)
            yield
    except (UserError, MemoryError):
        raise
    except Exception as error:
        raise unusable(folder, facts, error) from error


def _migrated(folder: Path, facts: dict[str, Any]) -> bytes:
    try:
        return migrated(folder / _PARTS, fitted_too=facts.get("format_version") == 1)
    except (OSError, zipfile.BadZipFile, zlib.error, KeyError, ValueError) as error:
        raise _damage(folder, str(error)) from error


def _damage(folder: Path, reason: str) -> DataError:
    return DataError(
        f"The model in {folder} is damaged ({reason}). Run its command again with save_model=true "
        "to repair it, or restore the folder from a copy."
    )


def _read_parts(content: bytes, trust: Sequence[str]) -> Parts:
    with suppress(NotPlain):
        return dict(read_plain(content))
    import skops.io

    needed = types_to_trust(content)
    if unknown := untrusted_types(content, needed, trust):
        if absent := list(filter(is_of_another_version, unknown)):
            raise LookupError(f"this version of its library has no {some_of(absent)}")
        raise DataError(
            f"The model holds {some_of(unknown)}, and loading it would run that code. "
            f"If you trust it, add 'trust=[{','.join(_untrusted_modules(content, needed))}]'."
        )
    return dict(skops.io.loads(content, trusted=needed))


def _untrusted_modules(content: bytes, types: Sequence[str]) -> list[str]:
    return sorted({name.rpartition(".")[0] for name in untrusted_types(content, types)})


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
    return dict(pickle.loads((folder / _PICKLE).read_bytes()))
