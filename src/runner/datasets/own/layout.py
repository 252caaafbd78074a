"""Walk a folder or archive, read its signal files, and tell whose each one is."""

import logging
import os
import re
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from runner.core.errors import DataError
from runner.core.text import some_of
from runner.readers import formats
from runner.readers.devices import fitbit
from runner.readers.file_format import FileFormat
from runner.readers.formats import Format
from runner.readers.input_file import InputFile, members
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.cells import tidy
from runner.readers.tables.sheet import NoSignalError
from runner.readers.tables.table_files import TABLE_ENDINGS

log = logging.getLogger(__name__)

_PROSE = re.compile(r"readme.*|licen[cs]e.*|sha256sums|info|notes|.*[ _]readme", re.IGNORECASE)
# Names that programs or habit give to folders and files, which therefore name no subject.
_NOT_A_SUBJECT = re.compile(
    r"data|raw|raw_?data|wavs?|audio|sounds|files|records|recordings|signals|(training_)?data(set)?"
    r"|export(_cda)?|fitbit|google health|global export data"
    r"|physical activity.*|heart rate|hr|garmin|activity|activities|monitor|"
    + fitbit.DAILY_FILE.pattern,
    re.IGNORECASE,
)
_EXPORT_FOLDER = re.compile(r"apple_health_export|takeout(-\d{8}T.*)?", re.IGNORECASE)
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
    """Every visible file; for a WFDB record, all that share its name."""
    if root.is_file():
        if root.suffix.lower() != ".hea":
            return [root]
        return sorted(
            p for p in root.parent.iterdir() if p.name.startswith(root.stem) and p.is_file()
        )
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


def scan(root: Path, stack: ExitStack) -> list[Entry]:
    """A zip archive counts as a folder."""
    entries = []
    for path in [root] if root.is_file() else files_below(root):
        above = () if path == root else path.relative_to(root).parts[:-1]
        if path.suffix.lower() != ".zip":
            file = InputFile(path)
            entries.append(Entry(file, (*above, file.stem)))
            continue
        inside = [f for f in members(path, stack) if all(map(_is_visible, f.member_parts))]
        tops = {file.member_parts[:-1][:1] for file in inside}
        wrapped = tops == {(path.stem,)}
        for file in inside:
            folders = file.member_parts[int(wrapped) : -1]
            name = () if path == root else (path.stem,)
            entries.append(Entry(file, (*above, *name, *folders, file.stem)))
    return entries


def read_entries(
    entries: list[Entry], alone: bool, tables_only: bool, options: ReadOptions, notes: Notes
) -> list[tuple[Entry, Readings]]:
    """The signals in the files. `alone`: the user named this one file."""
    kinds = {entry: formats.identify(entry.file, alone) for entry in entries}
    if alone and kinds[entries[0]] is None:
        problem = f"is in none of the formats read: {formats.SUPPORTED}"
        raise DataError(f"{entries[0].file} {problem if entries[0].file.head() else 'is empty'}.")
    chosen = kinds if alone else _signal_files(kinds, tables_only)
    problems: list[NoSignalError] = []
    found: list[tuple[Entry, Readings]] = []
    # Tables of unnamed numbers count as signals only if no file has a better claim.
    for any_numbers in (True,) if alone else (False, True):
        problems.clear()
        for entry, kind in chosen.items():
            try:
                if kind is not None:
                    parts = formats.read(entry.file, kind, options, notes, any_numbers)
                    found += [(entry, part) for part in parts]
            except NoSignalError as problem:
                problems.append(problem)
        if found:
            break
    if not found and problems:
        raise problems[0]
    for reason in problems[:5]:  # any of these may be a subject's only file
        log.warning("Skipped: %s", reason)
    _count_skipped(entries, {entry for entry, _ in found}, kinds, notes)
    return found


def _signal_files(
    kinds: dict[Entry, FileFormat | None], tables_only: bool
) -> dict[Entry, FileFormat | None]:
    sounds = {entry.parts for entry, kind in kinds.items() if kind is Format.SOUND}
    beside_sounds = bool(sounds) and not tables_only
    homes = {_home(entry) for entry, kind in kinds.items() if kind and kind.is_export}
    chosen: dict[Entry, FileFormat | None] = {}
    for entry, kind in kinds.items():
        if kind is Format.TABLE:
            in_export = any(entry.parts[: len(home)] == home for home in homes if home is not None)
            in_export |= bool(homes) and "electrocardiograms" in entry.parts
            wanted = not (in_export or beside_sounds) and not _PROSE.fullmatch(entry.file.stem)
        elif kind is Format.WFDB and entry.parts in sounds:  # it only describes the sound file
            wanted = False
        else:
            wanted = not tables_only or entry.file.suffix in TABLE_ENDINGS
        if wanted:
            chosen[entry] = kind
    return chosen


def _home(entry: Entry) -> tuple[str, ...] | None:
    """The folder that an export fills; None for a file that was renamed and moved out of it."""
    if entry.above_export != entry.parts:
        return entry.above_export
    if not _NOT_A_SUBJECT.fullmatch(entry.parts[-1]):
        return None
    folders = list(entry.parts[:-1])
    while folders and _NOT_A_SUBJECT.fullmatch(folders[-1]):
        folders.pop()
    return tuple(folders)


def _count_skipped(
    entries: list[Entry], read: set[Entry], kinds: dict[Entry, FileFormat | None], notes: Notes
) -> None:
    records = {entry.parts for entry in read if kinds[entry] in (Format.WFDB, Format.SOUND)}
    skipped = [entry for entry in entries if entry not in read and entry.parts not in records]
    if skipped:
        endings = Counter(entry.file.suffix or "no ending" for entry in skipped)
        listed = some_of([f"{count} {ending}" for ending, count in sorted(endings.items())])
        notes.say(f"Files skipped for holding no signal that is read: {len(skipped):,} ({listed}).")
        log.info("Skipped: %s", some_of([str(entry.file) for entry in skipped]))
