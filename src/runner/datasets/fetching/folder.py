"""A dataset's folder, and its receipt of which files were downloaded into it.

Only a folder with a receipt is ever added to. Any other holds the user's own choice of records.
"""

import json
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from runner.datasets.fetching.release import CHECKSUMS, Release, has_checksum, read_listing

RECEIPT = "download.json"


def is_users_own(root: Path, release: Release) -> bool:
    has_files = root.is_file() or (root.is_dir() and any(root.iterdir()))
    return has_files and _complete_patterns(root, release) is None


def lacking(root: Path, release: Release) -> Release:
    """Judged by the receipt, so that a record which the user has removed stays away."""
    if is_users_own(root, release):
        return replace(release, files={})
    return release.without(_complete_patterns(root, release) or ())


def take_in(root: Path, release: Release, staging: Path, names: Iterable[str]) -> None:
    """The receipt comes first and is completed last, so a move that is cut short carries on."""
    complete = _complete_patterns(root, release) or set()
    _write_receipt(root, release, complete - set(release.files), staging)
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(staging / name, root / name)
    _write_receipt(root, release, complete | set(release.files), staging)


def changed_files(root: Path, release: Release) -> list[str]:
    """Those that are no longer the publisher's."""
    listing = read_listing(root / CHECKSUMS)
    return [n for n in filter(release.wants, listing) if not has_checksum(root / n, listing[n])]


def remove_empty(folder: Path) -> None:
    """Files stay: they are what a later download with other settings resumes from."""
    for path in (*sorted(folder.rglob("*"), reverse=True), folder):
        with suppress(OSError):
            path.rmdir()


def _complete_patterns(root: Path, release: Release) -> set[str] | None:
    try:
        receipt = json.loads((root / RECEIPT).read_text(encoding="utf-8"))
        return set(receipt["complete"]) if receipt["project"] == release.project else None
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, TypeError, KeyError):  # damaged, so nothing is known to be complete
        return set() if (root / CHECKSUMS).is_file() else None


def _write_receipt(root: Path, release: Release, complete: set[str], staging: Path) -> None:
    for folder in (root, staging):
        folder.mkdir(exist_ok=True)
    receipt = {"project": release.project, "complete": sorted(complete)}
    (staging / RECEIPT).write_text(json.dumps(receipt, indent=2) + "\n", encoding="utf-8")
    shutil.move(staging / RECEIPT, root / RECEIPT)
