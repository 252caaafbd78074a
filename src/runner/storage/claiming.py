"""Take a folder for a new run, without destroying a result that it holds."""

import logging
import shutil
import uuid
from pathlib import Path
from typing import Any

from runner.core.errors import UserError
from runner.storage.extra_files import EXTRAS, extras_in
from runner.storage.folders import files_to_repair
from runner.storage.run_folder import (
    PREVIOUS,
    RECEIPT,
    RECORD,
    RESULTS,
    SEALED,
    Record,
    Run,
    find_run,
    has_damaged_record,
)
from runner.utilities.text import some_of

log = logging.getLogger(__name__)


def require_free(folder: Path, identity: str) -> None:
    """Refuse a folder in which writing this run would destroy something else."""
    if folder.exists() and not folder.is_dir():
        raise UserError(f"output_dir {folder} is a file. Name a folder.")
    earlier = find_run(folder)
    if earlier is None:
        if has_damaged_record(folder):  # `start_run` keeps what it holds
            return
        if taken := [name for name in (*RESULTS, RECORD) if (folder / name).exists()]:
            raise UserError(
                f"{folder} holds {taken[0]}, which is not part of a single run and would be "
                "overwritten. Choose another output_dir."
            )
    elif earlier.finished and earlier.record.identity != identity:
        raise UserError(
            f"{folder} holds the result of different settings. Choose another output_dir, "
            "or delete that folder."
        )


def set_aside(folder: Path, names: tuple[str, ...], label: str) -> Path:
    keep = folder / PREVIOUS / label
    if keep.exists():
        keep = keep.with_name(f"{label}-{uuid.uuid4().hex[:4]}")
    keep.mkdir(parents=True)
    for name in names:
        if (folder / name).exists():
            (folder / name).replace(keep / name)
    return keep


def start_run(folder: Path, record: Record, config: dict[str, Any], is_keyed: bool = True) -> Run:
    """Claim the folder. An earlier result that may differ from this one moves to `previous/`."""
    earlier, results = find_run(folder), (*RESULTS, *extras_in(folder))
    outdated, stored = [*results, RECEIPT], (*results, RECORD, SEALED)
    if has_damaged_record(folder):
        keep = set_aside(folder, stored, "damaged")
        log.warning("%s is damaged. The earlier result is now in %s", folder / RECORD, keep)
    elif earlier is not None and earlier.finished and earlier.record.key != record.key:
        keep = set_aside(folder, stored, earlier.record.id[:8])
        is_moved = earlier.record.device not in ("", record.device)
        cause = "device" if is_moved else "data or the code"
        log.warning("The %s has changed. The earlier result is now in %s", cause, keep)
    elif earlier is not None and earlier.finished and not is_keyed:
        keep = set_aside(folder, stored, earlier.record.id[:8])
        log.info("The run is computed again. The earlier result is now in %s", keep)
    elif earlier is not None and earlier.finished and (damaged := files_to_repair(earlier)):
        log.warning("Repairing %s, which has lost or damaged files: %s", folder, some_of(damaged))
        outdated.remove("model")
        outdated += [name for name in damaged if name in EXTRAS]
    run = Run(folder, record)
    run.config = config
    run.save_record()
    for path in (folder / name for name in outdated):
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
    run.save_config()
    return run
