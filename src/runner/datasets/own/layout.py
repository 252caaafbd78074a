"""The files in a folder or archive, and what their places say of them."""

import os
import re
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from runner.compatibility.old_imports import moved_from
from runner.core.errors import DataError
from runner.readers import limits
from runner.readers.clinical.wfdb_files import record_files
from runner.readers.devices import fitbit
from runner.readers.input_file import InputFile, members_of
from runner.readers.readings import Notes
from runner.readers.tables.cells import tidy
from runner.readers.tables.sheet import AmbiguityError
from runner.readers.tables.table_files import TABLE_ENDINGS

__getattr__ = moved_from(__name__)

SKIPPED = "Skipped as damaged:"
_PROSE = re.compile(r"readme.*|licen[cs]e.*|sha256sums|info|notes|.*[ _]readme", re.IGNORECASE)
_ABOUT_THE_STUDY = re.compile(
    r"(info|_merged)$|demograph|metadata"
    r"|^(subjects|participants|patients|records|annotators)$",
    re.IGNORECASE,
)
# Names that programs or habit give to folders and files, which therefore name no subject.
_NOT_A_SUBJECT = re.compile(
    r"data|raw|raw_?data|wavs?|audio|sounds|files|records|recordings|signals|(training_)?data(set)?"
    r"|export(_cda)?|fitbit|google health|global export data"
    r"|physical activity.*|heart ?rate|hr|garmin|activity|activities|monitor"
    r"|electrocardiograms|samsung health"
    r"|com\.samsung\..*|raw_\w+_hr|daily activity metrics|heartrate_\w+_merged|"
    + fitbit.DAILY_FILE.pattern,
    re.IGNORECASE,
)
_EXPORT_FOLDER = re.compile(
    r"apple_health_export|takeout(-\d{8}T.*)?|di_connect|digital_biomarkers", re.IGNORECASE
)
_STUDY_FOLDERS = ("annotations", "code", "doc", "docs", "scripts")
_PARTITIONS = ("train", "devel", "test")


@dataclass(frozen=True)
class Entry:
    file: InputFile
    parts: tuple[str, ...]
    """The folders below the root, then the file's name without its ending."""

    @property
    def name(self) -> str:
        return "/".join(self.parts)

    @property
    def is_labels(self) -> bool:
        named = self.file.stem.lower() == "labels" or self.file.stem == "REFERENCE"
        return named and self.file.suffix in TABLE_ENDINGS

    @property
    def is_prose(self) -> bool:
        return bool(_PROSE.fullmatch(self.file.stem))

    @property
    def describes_the_study(self) -> bool:
        """By its name, it is nobody's own file."""
        return (
            self.is_prose
            or bool(_ABOUT_THE_STUDY.search(self.file.stem))
            or self.parts[0].lower() in _STUDY_FOLDERS
        )

    @property
    def home(self) -> tuple[str, ...] | None:
        """The folder that its export fills; None for a file that was renamed and moved out."""
        if self.above_export != self.parts:
            return self.above_export
        if not _NOT_A_SUBJECT.fullmatch(self.parts[-1]):
            return None
        folders = list(self.parts[:-1])
        while folders and _NOT_A_SUBJECT.fullmatch(folders[-1]):
            folders.pop()
        return tuple(folders)

    @property
    def partition(self) -> str:
        return (
            self.parts[0].lower()
            if self.parts[:-1] and self.parts[0].lower() in _PARTITIONS
            else ""
        )

    @property
    def above_export(self) -> tuple[str, ...]:
        """The parts above an export's own folder, inside which names depend on the language."""
        return tuple(takewhile(lambda part: not _EXPORT_FOLDER.fullmatch(part), self.parts))

    @property
    def class_folder(self) -> str | None:
        return next(map(tidy, self.parts[bool(self.partition) : -1]), None)

    def naming_parts(self, in_class_folder: bool) -> list[str]:
        """The parts that could be a subject's name."""
        parts = self.above_export[bool(self.partition) + in_class_folder :]
        return [tidy(part) for part in parts if not _NOT_A_SUBJECT.fullmatch(part)]


def files_below(root: Path) -> list[Path]:
    """Every visible file; for a WFDB record, all that make it up."""
    if root.is_file():
        return record_files(root) if root.suffix.lower() == ".hea" else [root]
    found, seen = [], set()
    for folder, below, names in os.walk(root, followlinks=True):
        if (real := Path(folder).resolve()) in seen:  # a link back up
            below.clear()
            continue
        seen.add(real)
        below[:] = sorted(filter(_is_visible, below))
        found += [Path(folder, name) for name in sorted(filter(_is_visible, names))]
    return [path for path in found if path.is_file()]


def _is_visible(name: str) -> bool:
    return not name.startswith((".", "~$")) and name not in ("__MACOSX", "Thumbs.db", "desktop.ini")


def skip_or_stop(error: DataError, damaged: str, notes: Notes) -> None:
    """What `dataset.damaged` says to do about one file of several."""
    if isinstance(error, AmbiguityError):
        raise error
    if damaged != "skip":
        raise DataError(f"{error} To leave such files out, set dataset.damaged=skip.") from error
    notes.warn(f"{SKIPPED} {error}")


def scan(
    root: Path, stack: ExitStack, damaged: str = "stop", notes: Notes | None = None
) -> list[Entry]:
    """A zip archive counts as a folder, also within another."""
    entries, archives = [], _Archives(stack, damaged, notes or Notes())
    for path in [root] if root.is_file() else files_below(root):
        file = InputFile(path)
        if path == root:
            is_archive = path.suffix.lower() == ".zip"
            return archives.entries(file, ()) if is_archive else [Entry(file, (file.stem,))]
        entries += archives.entries_of(file, path.relative_to(root).parts[:-1])
    return entries


@dataclass
class _Archives:
    """Opens archives, and holds all that lie within others to the limits of a single file."""

    stack: ExitStack
    damaged: str
    notes: Notes
    held_bytes: int = 0
    n_files: int = 0
    unpacked_bytes: dict[Path, int] = field(default_factory=dict)

    def entries_of(self, file: InputFile, above: tuple[str, ...]) -> list[Entry]:
        name = file.member_parts[-1] if file.member else file.path.name
        if not name.lower().endswith(".zip"):
            return [Entry(file, (*above, file.stem))]
        return self.entries(file, (*above, file.stem))

    def entries(self, archive: InputFile, parts: tuple[str, ...]) -> list[Entry]:
        if archive.member:
            self.held_bytes += archive.member.file_size
            limits.check_nesting(str(archive), len(archive.within) + 2, self.held_bytes)
        try:
            members = members_of(archive, self.stack)
        except DataError as error:
            if not parts:
                raise
            skip_or_stop(error, self.damaged, self.notes)
            return []
        self._count(archive, members)
        inside = [file for file in members if all(map(_is_visible, file.member_parts))]
        wrapped = {file.member_parts[:-1][:1] for file in inside} == {(archive.stem,)}
        return [
            entry
            for file in inside
            for entry in self.entries_of(file, (*parts, *file.member_parts[int(wrapped) : -1]))
        ]

    def _count(self, archive: InputFile, members: list[InputFile]) -> None:
        self.n_files += len(members)
        limits.check_file_count(str(archive), self.n_files)
        if archive.member:  # the expansions of the levels multiply
            size = sum(file.member.file_size for file in members if file.member)
            size = self.unpacked_bytes[archive.path] = (
                self.unpacked_bytes.get(archive.path, 0) + size
            )
            packed = archive.path.stat().st_size
            limits.check_size(str(archive.path), size, packed, limits.MAX_STREAM_BYTES)
