"""The settings and steps that `dataset=table` and `dataset=folder` share."""

import re
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import ClassVar, Literal

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.text import some_of
from runner.datasets.base import Corpus
from runner.datasets.own.assembly import assemble
from runner.datasets.own.layout import Entry, files_below, read_entries, scan
from runner.datasets.own.matching import UNNAMED, attach
from runner.readers import formats
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.cells import tidy
from runner.readers.tables.headers import natural_order
from runner.readers.tables.label_table import LabelTable, read_label_table

FOLDERS = "folders"


@dataclass(frozen=True, kw_only=True)
class OwnData(ReadOptions, Corpus):
    name: ClassVar[str]
    tables_only: ClassVar[bool]
    """Whether a folder's other files are skipped."""

    labels: str | Literal[False] | None = None
    """A labels table, or "folders" if each class has a folder. None: look for `labels.csv`."""
    pattern: str | None = None
    """Read only the files whose path below `path` matches, as in `*.wav`."""
    subject_from: Literal["folder", "file"] = "folder"
    subject_pattern: str | None = None
    """A regular expression that finds the subject in a file's path."""
    scripted: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            re.compile(self.subject_pattern or "")
        except re.error as error:
            raise ConfigError(f"dataset.subject_pattern is not a valid pattern: {error}.") from None

    @property
    def root(self) -> Path:
        """A WFDB record may be named by its header, its signal file or no ending."""
        path = super().root
        bare = path.with_suffix("") if path.suffix.lower() in (".dat", ".mat") else path
        header = Path(f"{bare}.hea")
        return header if (bare != path or not path.exists()) and header.is_file() else path

    @property
    def labels_path(self) -> Path | None:
        if not self.labels or self.labels == FOLDERS:
            return None
        path = Path(self.labels).expanduser()
        beside = (self.root if self.root.is_dir() else self.root.parent) / path
        return beside if beside.is_file() and not path.is_file() else path

    def files(self) -> list[Path] | None:
        tables = [] if self.labels_path is None else [self.labels_path]
        if not self.root.exists() or not all(path.is_file() for path in tables):
            return None
        return list(dict.fromkeys(files_below(self.root) + tables)) or None

    def load(self) -> Dataset:
        if not self.root.exists():
            raise _not_found(self.root, "dataset.path")
        notes = Notes()
        with ExitStack() as stack:
            entries = scan(self.root, stack)
            alone = self.root.is_file() and self.root.suffix.lower() != ".zip"
            tables = [] if alone else [entry for entry in entries if self._holds_labels(entry)]
            signals = [e for e in entries if alone or (e not in tables and self._matches(e))]
            found = read_entries(signals, alone, self.tables_only, self, notes)
            if not found:
                raise self._nothing_found(len(entries))
            readings = [self._placed(entry, part, alone) for entry, part in found]
            if self.labels is None:
                for entry in tables:
                    readings = self._with_labels_beside(readings, entry, notes)
        return self.dataset(readings, notes)

    def dataset(
        self, readings: list[Readings], notes: Notes, table: LabelTable | None = None
    ) -> Dataset:
        """The last steps of `load`, which a DataFrame goes through too."""
        if (path := self.labels_path) is not None:
            if not path.is_file():
                raise _not_found(path, "dataset.labels")
            table = read_label_table(InputFile(path), self, notes)
        if table is not None:
            readings = attach(readings, table, notes)
        if any(part.labels is not None and (part.label or part.intervals) for part in readings):
            notes.say("The labels table overrules the label column beside the signal.")
        self._warn_of_split_subjects(readings, notes)
        recordings = assemble(readings, self, notes)
        dataset = Dataset(self.name, tuple(recordings), scripted=self.scripted, notes=notes.lines())
        return replace(dataset, classes=tuple(sorted(dataset.classes, key=natural_order)))

    def _holds_labels(self, entry: Entry) -> bool:
        path = self.labels_path
        return entry.is_labels or bool(path and path.exists() and path.samefile(entry.file.path))

    def _matches(self, entry: Entry) -> bool:
        path, pattern = (entry.name + entry.file.suffix).lower(), (self.pattern or "*").lower()
        return fnmatch(path, pattern) or fnmatch(path, f"*/{pattern}")

    def _placed(self, entry: Entry, part: Readings, alone: bool) -> Readings:
        """With what the file's place says of it, unless the file itself says otherwise."""
        label = entry.class_folder if self.labels == FOLDERS else None
        if self.labels == FOLDERS and not label:
            raise DataError(f"{entry.file} is in no class folder (dataset.labels=folders).")
        names = [] if alone else entry.naming_parts(in_class_folder=bool(label))
        subject = names[-1 if self.subject_from == "file" else 0] if names else UNNAMED
        if self.subject_pattern and not part.subject:
            match = re.search(self.subject_pattern, entry.name)
            if not match or not (subject := tidy(match[1 if match.re.groups else 0] or "")):
                raise DataError(f"dataset.subject_pattern finds no subject in '{entry.name}'.")
        return replace(
            part,
            subject=part.subject or subject,
            label=label,
            partition=part.partition or entry.partition,
            file=entry.name,
        )

    def _with_labels_beside(
        self, readings: list[Readings], entry: Entry, notes: Notes
    ) -> list[Readings]:
        """A labels table that was found, not named, speaks of the files in and below its folder."""
        folder = "".join(f"{part}/" for part in entry.parts[:-1])
        inside = [part for part in readings if part.file.startswith(folder)]
        if not inside:
            notes.count("Labels tables with no signal file beside them")
            return readings
        outside = [part for part in readings if not part.file.startswith(folder)]
        return outside + attach(inside, read_label_table(entry.file, self, notes), notes)

    def _warn_of_split_subjects(self, readings: list[Readings], notes: Notes) -> None:
        """Files such as 12_AV and 12_MV are probably one person, and would leak as two."""
        files, people = {p.file for p in readings}, {p.subject for p in readings}
        if (
            len(files) > 1
            and people == {file.partition("/")[0] for file in files} != files
            and len(people) == 1
        ):
            notes.say(
                "All files are in one folder, so they count as one subject. If each is a person, "
                "set dataset.subject_from=file."
            )
        by_file = {p.subject for p in readings if p.subject == p.file.rpartition("/")[2]}
        heads = {s: match[1] for s in by_file if (match := re.match(r"(.*?\d)[-_ ].", s))}
        counts = Counter(heads.values())
        if len(counts) > 1 and counts.most_common(1)[0][1] > 1:
            head = min(head for head, count in counts.items() if count > 1)
            alike = sorted(subject for subject in heads if heads[subject] == head)
            notes.say(
                f"Each file counts as a subject, but {some_of(alike, 2)} "
                "look like one person. If so, set dataset.subject_pattern, or list file and "
                "subject in the labels table."
            )

    def _nothing_found(self, n_files: int) -> DataError:
        fix = f"The formats read are {formats.SUPPORTED}."
        if self.pattern:
            fix = f"Check dataset.pattern='{self.pattern}'."
        elif self.tables_only:
            fix = "dataset=table reads CSV, TSV, Excel and Parquet. For others, use dataset=folder."
        return DataError(f"{self.root} holds no signal in its {n_files} file(s). {fix}")


def _not_found(path: Path, setting: str) -> DataError:
    beside = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggest(path.name, beside).partition("Choices")[0]
    return DataError(f"{path} does not exist ({setting}). {hint or 'Check the path.'}".strip())
